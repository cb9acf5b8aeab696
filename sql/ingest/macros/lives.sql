-- What the statements about policies and their tables share. A macro takes its input by name: 'inputs.tables'.

-- The valuation's own age rule, which flows/steps/ingest_life.py has tabulated.
create macro age_at_entry(birth_date, start_date) as year(start_date) - year(birth_date) + case
    when list_distinct(getvariable('age_corrections')) = [0] then 0
    else getvariable('age_corrections')[
        24 * month(birth_date) + 2 * month(start_date) + (day(start_date) < day(birth_date))::integer - 25
    ]
end;

-- The policy year, from 0, at the end of a day.
create macro policy_year(start_date, day) as floor(date_diff('month', start_date, day + 1) / 12)::integer;

create macro is_mortality_role(role) as role in ('table', 'partner_table', 'disabled_table');

create macro starts_on_disablement(role) as role in ('disabled_table', 'reactivation_table');

create table stand_ins as
select unnest(
    from_json(getvariable('stand_ins'), '[{"technical": "varchar", "stand_in": "varchar", "setting": "varchar"}]'),
    recursive := true
);

-- One row is a rate for one sex. `completed` counts the years since selection from 0, and is NULL in an ultimate row.
-- As in the valuation, the last select year is ultimate too where a table has no ultimate rows.
create macro rate_cells(tables) as table
with cells as (
    select source_file, source_line, "table", age, duration, trend, decrement_kind,
        unnest([sex, 'M', 'F']) as sex, unnest([rate, male, female]) as rate,
        unnest(['rate', 'male', 'female']) as rate_column,
        duration - least(min(duration) over (partition by "table"), 1) as completed
    from query_table(tables)
)

select *, age + coalesce(completed, 0) as attained,
    completed is null or completed = max(coalesce(completed, 999)) over (partition by "table", sex) as is_ultimate
from cells
where rate is not null and sex is not null and "table" is not null and age is not null;

-- One row is a table that a contract uses, in the role that a column of `policies` gives it.
-- The life is selected at an age from `first_entry` to `last_entry`: at the start, or on becoming disabled. Its rates
-- are needed from `from_age`, which lies in the past for a net premium, to `to_age`. Unless it is in force, none is.
create macro table_uses(policies) as table
with contracts as (
    select source_file, source_line, contract_id, start_date, survivor_annuity, disability_annuity,
        "table", sex, entry_age, birth_date, partner_table, partner_sex, partner_entry_age, partner_birth_date,
        incidence_table, disabled_table, reactivation_table,
        policy_year(start_date, getvariable('valuation_date')) as year_now,
        coalesce(term_years, 999) - 1 as last_year,
        case when disabled_since <= getvariable('valuation_date')
            then date_diff('month', start_date, disabled_since) // 12 end as disabled_year,
        -- A contract that matures at the end of the valuation date is still in force.
        case when year_now >= 0 and (year_now <= last_year or maturity_benefit > 0
                and policy_year(start_date, getvariable('valuation_date') - 1) <= last_year)
            then case when premium is null and disabled_year is null then 0 else year_now end
        end as first_year
    from query_table(policies)
),

roles as (
    select *, unnest(['table', 'partner_table', 'incidence_table', 'disabled_table', 'reactivation_table']) as role,
        unnest([
            "table", case when survivor_annuity > 0 then coalesce(partner_table, "table") end,
            incidence_table, disabled_table, reactivation_table
        ]) as used
    from contracts
),

lives as (
    select source_file, source_line, contract_id, role, used as "table", start_date, year_now, last_year,
        disabled_year is not null as is_disabled,
        if(role = 'partner_table', partner_sex, sex) as sex,
        if(role = 'partner_table', partner_entry_age, entry_age) as entry_age,
        if(role = 'partner_table', partner_birth_date, birth_date) as birth_date,
        if(starts_on_disablement(role), coalesce(disabled_year, first_year), 0) as first_entry,
        if(starts_on_disablement(role), coalesce(disabled_year, last_year), 0) as last_entry,
        if(role = 'incidence_table' and is_disabled, null, first_year) as first_year
    from roles
    where used is not null and (role in ('table', 'partner_table') or disability_annuity > 0)
)

select source_file, source_line, contract_id, role, "table", sex, entry_age, birth_date, last_year, is_disabled,
    coalesce(entry_age, age_at_entry(birth_date, start_date)) as age,
    age + first_entry as first_entry, age + last_entry as last_entry,
    age + first_year as from_age, age + year_now as age_now, age + last_year as to_age
from lives
where sex is not null;

-- The same for all contracts of one table, role, sex and entry age, at their widest. Staging fills it.
-- Checks look here first, and go back to the contracts only for a group that is in doubt.
create table use_groups (
    role varchar, "table" varchar, sex varchar, age integer, last_year integer,
    first_entry integer, last_entry integer, from_age integer, age_now integer, to_age integer
);

-- From rate cells: for each table and sex of a life, the sexes whose rates it has.
-- `U` alone serves all, and is derived from both.
create macro sexes_served(cells) as table
with given as (
    select "table", bool_or(sex = 'U') as has_unisex, bool_and(sex = 'U') as only_unisex, list(distinct sex) as sexes
    from query_table(cells)
    group by all
)

select "table", life_sex, sex
from (select *, unnest(sexes) as sex from given), (values ('M'), ('F'), ('U')) as lives(life_sex)
where sex = life_sex or only_unisex or (life_sex = 'U' and not has_unisex and len(sexes) = 2);
