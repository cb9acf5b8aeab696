-- The one pass over the contracts that the checks of their tables need. It follows table_names.sql.
insert into use_groups
select role, "table", sex, age, max(last_year), first_entry, max(last_entry), min(from_age), max(age_now), max(to_age)
from table_uses('inputs.policies')
group by all
