-- The functions that `where` and `derive` may call: those whose result follows from their arguments alone.
-- The few that take the name of a table, a variable or another function, or the text of a query, are left out.

select function_name
from duckdb_functions()
where internal and schema_name = 'main'
group by function_name
having bool_or(
    (function_type = 'scalar' and stability = 'CONSISTENT')
    or function_name in ('if', 'nullif', 'split_part', 'date_add', 'days_in_month', 'fdiv', 'fmod', 'list_sum', 'list_min', 'list_max')
) and not regexp_matches(function_name, '^_|^get(env|variable)|serialize|execute|aggr|invoke|^(list|array)_(apply|transform)')
