-- Contracts that take from their table what it was not made for.

with cells as materialized (from rate_cells('inputs.tables')),

given as (
    select "table" as used, life_sex as sex, min(end_age) as end_age, arg_min(last_rate, (end_age, last_rate)) as last_rate,
        arg_min(select_ages, (len(select_ages), select_ages)) as select_ages,
        max(select_years) as select_years, min(decrement_kind) as decrement_kind
    from (
        select "table", sex, max(attained) as end_age, max(completed) + 1 as select_years,
            -- A table that has reached 1 is closed, and a last rate of 0 has a finding of its own.
            case when max(rate) = 1 then 1 else coalesce(arg_max(rate, (attained, rate)) filter (rate > 0), 0) end
                as last_rate,
            list_sort(list(age) filter (completed = 0)) as select_ages,
            min(decrement_kind) as decrement_kind
        from cells
        group by all
    )
    join sexes_served('cells') using ("table", sex)
    group by all
),

-- For each role of a table and of its stand-ins, the codes that some contract may deserve.
doubtful as materialized (
    select distinct role, "table", given.*, code
    from use_groups
    join (
        select distinct "table", "table" as used from use_groups union select technical, stand_in from stand_ins
    ) using ("table")
    join given using (used, sex),
    unnest([
        case when is_mortality_role(role) and to_age > end_age and (last_rate < 0.25 or age_now > end_age + 1)
            then 'table_ends_early' end,
        case when from_age < last_entry + select_years
            and not list_has_all(select_ages, range(first_entry, least(last_entry, age_now) + 1)) then 'no_select_rates' end,
        case when decrement_kind = 'accidental_death' then 'accidental_deaths_only' end,
        case when decrement_kind = 'termination' then 'deaths_count_twice' end
    ]) as codes(code)
    where code is not null
),

concerned as (
    select code, used, count(distinct contract_id) as contracts,
        min({
            'file': source_file, 'line': source_line, 'id': contract_id, 'age': first_entry, 'end_age': end_age,
            'last_rate': last_rate, 'select_ages': select_ages
        }) as one
    from table_uses('inputs.policies')
    join doubtful using (role, "table", sex)
    where from_age is not null and case code
        when 'table_ends_early' then to_age > end_age and (last_rate < 0.25 or age_now > end_age + 1)
        when 'no_select_rates' then if(used = "table", from_age, age_now) < first_entry + select_years
            and not list_contains(select_ages, first_entry)
        else true
    end
    group by all
)

select 'warning', code, used,
    case code
        when 'table_ends_early' then format(
            'It ends at age {} with a rate of {:g}, and every life that is older dies within the year. Continue it in '
            'another entry of `tables` with the same table name, or give the contracts a `term_years` within it.',
            one.end_age, one.last_rate
        )
        when 'no_select_rates' then format(
            'It has select rows for {} ages from {} to {}, so a life selected at {} has ultimate rates from the start. '
            'If that is not meant, add rows for such ages, or set `age_bands` for an XTbML file of bands.',
            len(one.select_ages), one.select_ages[1], one.select_ages[-1], one.age
        )
        when 'accidental_deaths_only' then
            'It holds accidental deaths alone, so nobody who has it as a mortality table dies of another cause. '
            'If that is meant, give it constants = { decrement_kind = "death" }.'
        else
            'It holds claim terminations, which include deaths, and disabled lives die by their disabled_table too. '
            'If that table allows for it, give this one constants = { decrement_kind = "reactivation" }.'
    end || format(
        ' This concerns {:,} contract{}, first {} ({}, line {}).',
        contracts, case when contracts > 1 then 's' else '' end, one.id, one.file, one.line
    )
from concerned
