-- A currency's curves go by `EUR` and `EUR_inflation` in any letter case. Other names, such as `low`, stay as they are.

update typed.curves
set curve = upper(curve[:3]) || case when length(curve) > 3 then '_inflation' else '' end
where regexp_full_match(curve, '(?i)[a-z]{3}[ _-]?inflation')
    or upper(curve) = getvariable('currency')
    or regexp_full_match(upper(curve), money_pattern())
    or upper(curve) in (select currency from inputs.exchange_rates)
