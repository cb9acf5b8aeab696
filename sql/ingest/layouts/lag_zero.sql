-- Lags count from 0 if every triangle has a lag 0 with amounts in it, and at least as many of them as of lag 1.
-- A stray 0, or a row of zeros that opens each origin, shifts nothing.

update valued
set "development value" = "development value" + 1
where (
    select bool_and(at_zero >= greatest(at_one, 1)) and bool_or(has_amounts)
    from (
        select
            count_if("development value" = 0) as at_zero,
            count_if("development value" = 1) as at_one,
            bool_or("development value" = 0 and coalesce("paid value", "paid_increment value") <> 0) as has_amounts
        from valued
        where "development value" is not null
        group by "segment value", "layer value"
    )
)
