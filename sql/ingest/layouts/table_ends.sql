-- Of tables that stand side by side, the shorter has empty cells at its ends. An empty cell between rates stays a fault.

delete from valued
using (
    select "table value" as name, "sex value" as whose, min("age value") as first_age, max("age value") as last_age
    from valued
    where coalesce("rate value", "male value", "female value") is not null
    group by all
)
where "table value" = name and "sex value" is not distinct from whose
    and "age value" not between first_age and last_age
    and rate is null and male is null and female is null and flaw is null
