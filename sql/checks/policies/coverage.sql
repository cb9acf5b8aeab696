-- Lives whose table does not exist, or lacks their sex or their age.
with cells as (
    select "table", sex, age, duration from inputs.tables where rate is not null
    union all
    select "table", 'M', age, duration from inputs.tables where male is not null
    union all
    select "table", 'F', age, duration from inputs.tables where female is not null
),

-- A life can enter at any age that has an ultimate rate or a first select year.
given as (
    select "table", sex, min(age) as first_age, max(age) as last_age, max(age + greatest(duration - 1, 0)) as end_age
    from cells
    where sex is not null
    group by all
),

covered as (
    select * from given
    union all
    select "table", 'U', max(first_age), max(last_age), min(end_age)
    from given group by all having count(*) = 2 and not bool_or(sex = 'U')
    union all
    select "table", unnest(['M', 'F']), first_age, last_age, end_age
    from given where "table" in (select "table" from given group by all having bool_and(sex = 'U'))
),

roles as (
    select source_file, source_line, 'table' as table_column, '' as who, "table", sex, entry_age, birth_date, start_date,
        0 as years_needed
    from inputs.policies
    union all
    select source_file, source_line, 'partner_table', 'partner_', coalesce(partner_table, "table"), partner_sex,
        partner_entry_age, partner_birth_date, start_date, 0
    from inputs.policies where survivor_annuity > 0
    union all
    select source_file, source_line, unnest(['incidence_table', 'disabled_table', 'reactivation_table']), '',
        unnest([incidence_table, disabled_table, reactivation_table]), sex, entry_age, birth_date, start_date,
        unnest([term_years - 1, 0, 0])
    from inputs.policies where disability_annuity > 0
),

lives as (
    select *, coalesce(entry_age, age_at_entry(birth_date, start_date)) as age
    from roles
    where "table" is not null and sex is not null
),

uncovered as (
    select lives.*, first_age, last_age, end_age
    from lives
    left join covered using ("table", sex)
    where first_age is null or (age >= 0 and (age not between first_age and last_age or age + years_needed > end_age))
),

judged as (
    select *, "table" not in (select "table" from given where "table" is not null) as is_unknown from uncovered
)

select
    source_file,
    source_line,
    case
        when is_unknown then table_column
        when first_age is null then who || 'sex'
        when age between first_age and last_age then 'term_years'
        when entry_age is null then who || 'birth_date'
        else who || 'entry_age'
    end as column_name,
    case
        when is_unknown then "table"
        when first_age is null then sex
        when age between first_age and last_age then (years_needed + 1)::varchar
        else coalesce(entry_age::varchar, birth_date::varchar || ' (age ' || age || ')')
    end as value,
    case
        when is_unknown then 'one of the tables: ' || coalesce(
            (select array_to_string(list_sort(list(distinct "table"))[:20], ', ') from given), 'none is given'
        )
        when first_age is null then 'a sex that table ''' || "table" || ''' has rates for'
        when age between first_age and last_age
            then 'a term that ends within table ''' || "table" || ''', whose last age is ' || end_age
        else 'an entry age that table ''' || "table" || ''' covers: ' || first_age || ' to ' || last_age
    end as expected
from judged
