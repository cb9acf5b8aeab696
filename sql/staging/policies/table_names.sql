-- A contract may name a table in another letter case, provided that only one table is called so.

create table respelt as
with used as (
    select distinct unnest(["table", partner_table, incidence_table, disabled_table, reactivation_table]) as given
    from (select distinct "table", partner_table, incidence_table, disabled_table, reactivation_table from inputs.policies)
),

known as (select distinct "table" as name from inputs.tables)

select given, min(name) as name
from used
join known on lower(given) = lower(name)
group by given
having count(*) = 1 and min(name) <> given;

update typed.policies set "table" = name from respelt where "table" = given;
update typed.policies set partner_table = name from respelt where partner_table = given;
update typed.policies set incidence_table = name from respelt where incidence_table = given;
update typed.policies set disabled_table = name from respelt where disabled_table = given;
update typed.policies set reactivation_table = name from respelt where reactivation_table = given;
