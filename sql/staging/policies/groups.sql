-- The one pass over the contracts that the checks of their tables need. Each group spans at least what `table_uses`
-- gives for its contracts, and costs far less.
insert into use_groups
with contracts as not materialized (
    select *, coalesce(term_years, 999) - 1 as last_year, premium is null as is_net from inputs.policies
),

groups as (
    select ['table'] as roles, ["table"] as tables, sex, age, last_year, earliest, latest, is_net
    from (
        select "table", sex, coalesce(entry_age, age_at_entry(birth_date, start_date)) as age,
            max(last_year) as last_year, min(start_date) as earliest, max(start_date) as latest, bool_or(is_net) as is_net
        from contracts
        group by all
    )
    union all
    select ['partner_table'], [partner_table], * exclude (partner_table)
    from (
        select coalesce(partner_table, "table") as partner_table, partner_sex,
            coalesce(partner_entry_age, age_at_entry(partner_birth_date, start_date)),
            max(last_year), min(start_date), max(start_date), bool_or(is_net)
        from contracts where survivor_annuity > 0
        group by all
    )
    union all
    select ['incidence_table', 'disabled_table', 'reactivation_table'],
        [incidence_table, disabled_table, reactivation_table], * exclude (incidence_table, disabled_table, reactivation_table)
    from (
        select incidence_table, disabled_table, reactivation_table, sex,
            coalesce(entry_age, age_at_entry(birth_date, start_date)),
            max(last_year), min(start_date), max(start_date), bool_or(is_net)
        from contracts where disability_annuity > 0
        group by all
    )
)

select role, "table", sex, age, last_year,
    age as first_entry,
    age + case when starts_on_disablement(role) then last_year + 1 else 0 end as last_entry,
    age + case when is_net then 0 else greatest(policy_year(latest, getvariable('valuation_date')), 0) end as from_age,
    age + greatest(policy_year(earliest, getvariable('valuation_date')), 0) as age_now,
    age + last_year as to_age
from (select *, unnest(roles) as role, unnest(tables) as "table" from groups)
where "table" is not null and sex is not null
