-- Lives whose table does not exist, holds other rates than its role needs, or lacks a rate that their valuation needs.
with cells as materialized (from rate_cells('inputs.tables')),

served as materialized (from sexes_served('cells')),

given as materialized (
    select "table", sex, min(age) as first_age, max(age) as last_age, max(attained) as end_age,
        list(attained) filter (is_ultimate) as ultimate_ages,
        coalesce(list(distinct age) filter (completed is not null), []) as select_ages,
        max(completed) as last_select_year
    from cells
    group by all
),

covered as (
    select "table", life_sex as sex, max(first_age) as first_age, max(last_age) as last_age, min(end_age) as end_age
    from given join served using ("table", sex)
    group by all
),

-- A table in a role that its rates do not fit, be it the contract's own or one that stands in for it.
misfits as (
    select role, "table", setting, used, decrement_kind
    from (select distinct role, "table" from use_groups)
    join (
        select distinct "table", "table" as used, null as setting from given
        union all
        select technical, stand_in, setting from stand_ins
    ) using ("table")
    join (select distinct "table" as used, decrement_kind from cells) using (used)
    where case role
        when 'incidence_table' then decrement_kind != 'disablement'
        when 'reactivation_table' then decrement_kind not in ('reactivation', 'termination')
        else decrement_kind not in ('death', 'accidental_death')
    end
),

-- Cells that a life selected at age `entry` lacks. Either the table has no rate there at all, or the life falls between
-- two select rows, where an ultimate rate would be wrong.
holes as (
    select "table", sex, entry, attained, false as is_between
    from (select *, unnest(range(first_age, end_age + 1)) as attained from given) as ages,
        unnest(range(first_age, attained + 1)) as entries(entry)
    where not list_contains(ultimate_ages, attained)
        and ("table", sex, entry, attained) not in (
            select ("table", sex, age, attained) from cells where completed is not null
        )
    union all
    select "table", sex, entry, unnest(range(entry, entry + last_select_year + 1)), true
    from (select *, unnest(range(list_min(select_ages), list_max(select_ages))) as entry from given)
    where not list_contains(select_ages, entry)
),

group_holes as materialized (
    select role, groups."table", groups.sex, age, entry, attained, is_between
    from use_groups as groups
    join served on served."table" = groups."table" and life_sex = groups.sex
    join holes on holes."table" = served."table" and holes.sex = served.sex
    where entry between first_entry and last_entry and attained between from_age and to_age
),

doubtful as materialized (
    select role, "table", sex, age
    from use_groups
    left join covered using ("table", sex)
    where first_age is null
        or (age >= 0 and (age not between first_age and last_age or role = 'incidence_table' and age + last_year > end_age))
        or (role, "table") in (select (role, "table") from misfits)
    union
    select role, "table", sex, age from group_holes
),

suspects as materialized (
    select *,
        case role when 'partner_table' then 'partner_' else '' end as who,
        who || case when entry_age is null then 'birth_date' else 'entry_age' end as age_column,
        coalesce(entry_age::varchar, birth_date::varchar || ' (age ' || age || ')') as age_value,
        "table" not in (select "table" from given) as is_unknown,
        (role, "table") in (select (role, "table") from misfits where setting is null) as is_misfit
    from (
        select uses.*
        from table_uses('inputs.policies') as uses
        join doubtful on uses.role = doubtful.role and uses."table" = doubtful."table" and uses.sex = doubtful.sex
            and uses.age is not distinct from doubtful.age
    )
    left join covered using ("table", sex)
),

first_holes as (
    select source_file, source_line, role, "table", age_column, age_value,
        min({'is_within': not is_between, 'entry': entry, 'attained': attained}) as hole
    from suspects
    join group_holes using (role, "table", sex, age)
    where not is_misfit and age between first_age and last_age
        and entry between first_entry and last_entry and attained between from_age and to_age
        -- A life that becomes disabled can be reactivated from its second year on.
        and not (role = 'reactivation_table' and attained = entry and not is_disabled)
    group by all
)

select source_file, source_line, role as column_name, "table" as value,
    'one of the tables: ' || coalesce(
        (select array_to_string(list_sort(list(distinct "table"))[:20], ', ') from given), 'none is given'
    ) as expected,
    false as fatal
from suspects where is_unknown
union all
select source_file, source_line, role, "table",
    format(
        'a table of rates of {}, but ''{}''{} holds {}. If it is mislabelled, give it constants = {{ decrement_kind = "{}" }}',
        wanted, used, coalesce(', which stands in by ' || setting || ',', ''),
        case decrement_kind
            when 'factor' then 'factors for the rates of another table'
            when 'improvement' then 'an improvement scale'
            when 'termination' then 'claim terminations, which are deaths and recoveries together'
            when 'other' then 'other numbers, such as rates of remarriage or claim costs'
            when 'lapse' then 'lapse rates'
            else 'rates of ' || replace(decrement_kind, '_', ' ')
        end,
        wanted
    ),
    setting is not null
from (
    select *, case role when 'incidence_table' then 'disablement' when 'reactivation_table' then 'reactivation'
        else 'death' end as wanted
    from suspects join misfits using (role, "table")
    -- A setting is at fault once, not in every contract.
    qualify setting is null
        or row_number() over (partition by role, "table", used, setting order by source_file, source_line) = 1
)
union all
select source_file, source_line, who || 'sex', sex, 'a sex that table ''' || "table" || ''' has rates for', false
from suspects where first_age is null and not is_unknown and not is_misfit
union all
select source_file, source_line, age_column, age_value,
    'an entry age that table ''' || "table" || ''' covers: ' || first_age || ' to ' || last_age, false
from suspects where age >= 0 and age not between first_age and last_age and not is_misfit
union all
select source_file, source_line, 'term_years', (last_year + 1)::varchar,
    'a term that ends within table ''' || "table" || ''', whose last age is ' || end_age, false
from suspects
where role = 'incidence_table' and age between first_age and last_age and age + last_year > end_age and last_year < 998
    and not is_misfit
union all
select source_file, source_line, age_column, age_value,
    case when hole.is_within
        then format(
            'an age that table ''{}'' covers throughout, but it has no rate at age {} for a life {} at {}',
            "table", hole.attained, selected, hole.entry
        )
        else format(
            'an age with a select row in table ''{}'', but a life {} at {} falls between two. If the rows stand for '
            'bands, set age_bands = "first" or "middle" for an XTbML file, and give each age its row in any other',
            "table", selected, hole.entry
        )
    end,
    false
from (
    select *, case when starts_on_disablement(role) then 'disabled' else 'that enters' end as selected
    from first_holes
)
