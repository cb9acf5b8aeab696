-- Where many of a column's rates were refused for exceeding 1, say once what they probably are.
with refused as (
    select source_file, source_line, column_name, value,
        try_cast(replace(value, ',', '.') as double) as number,
        number <= lag(number) over (partition by source_file, column_name order by source_line) as falls
    from problems
    where input = 'tables' and column_name in ('rate', 'male', 'female') and not fatal
),

columns as (
    select source_file, column_name, min(source_line) as source_line, arg_min(value, source_line) as value,
        max(number) as highest, avg(falls::integer) > 0.9 and min(number) < max(number) as are_survivors
    from refused
    where number > 1
    group by all
    having count(*) >= greatest(3, 0.2 * (select count(*) from inputs.tables as own where own.source_file = refused.source_file))
)

select source_file, source_line, column_name, value,
    case
        when are_survivors then 'rates, but the numbers fall with age like survivors. Give q(x) = 1 - l(x+1) / l(x)'
        when highest <= 100 then format(
            'decimals. For percent set percent = ["{0}"], and for per mille scale = {{ {0} = 0.001 }}', column_name
        )
        when highest <= 1000 then format('decimals. For per mille set scale = {{ {} = 0.001 }}', column_name)
        else format('decimals. For rates per 100,000 set scale = {{ {} = 0.00001 }}', column_name)
    end as expected,
    true as fatal
from columns
