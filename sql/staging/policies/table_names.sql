-- A contract may name a table in another letter case, provided that only one table is called so.
-- This follows groups.sql.

create table respelt as
with used as (select distinct "table" as given from use_groups),

known as (select distinct "table" as name from inputs.tables)

select given, min(name) as name
from used
join known on lower(given) = lower(name)
group by given
having count(*) = 1 and min(name) <> given;

update use_groups set "table" = name from respelt where "table" = given;
update typed.policies set "table" = name from respelt where "table" = given;
update typed.policies set partner_table = name from respelt where partner_table = given;
update typed.policies set incidence_table = name from respelt where incidence_table = given;
update typed.policies set disabled_table = name from respelt where disabled_table = given;
update typed.policies set reactivation_table = name from respelt where reactivation_table = given;
