-- Names that are probably not meant as positions of their own: a second spelling, or a sum of the others.

with names as (
    select distinct 'claims' as input, segment as name from inputs.claims
    union all
    select distinct 'triangles', segment from inputs.triangles
    union all
    select distinct 'earned_premiums', segment from inputs.earned_premiums
    union all
    select distinct 'unearned_premiums', segment from inputs.unearned_premiums
    union all
    select distinct 'policies', segment from inputs.policies
    union all
    select distinct 'cashflows', position from inputs.cashflows
    union all
    select distinct 'holdings', position from inputs.holdings
    union all
    select distinct 'bonds', bond_id from inputs.bonds
),

-- Total Energies is told from Total equities by its amount.
subtotals as (
    select position
    from (select *, regexp_matches(position, '(?i)^(total|sum|summe|gesamt)\b|\b(total|gesamt)$') as is_named from inputs.holdings)
    qualify is_named and least(
        abs(market_value - sum(market_value) filter (not is_named) over ()),
        abs(market_value - sum(market_value) filter (not is_named) over (partition by kind))
    ) < 1
)

select
    'warning',
    'similar_names',
    input,
    format('''{}'' differ only in letter case or spacing, and are kept apart.', string_agg(name, ''' and ''' order by name))
from names
where input <> 'bonds'
group by input, replace(lower(name), ' ', '')
having count(*) > 1

union all

select
    'warning',
    'totals_row',
    input,
    format('''{}'' is valued beside the others. If it is their sum, it counts twice: skip it with `totals_row`.', name)
from (from names qualify count(*) over (partition by input) > 1)
where regexp_full_match(
    name,
    '(?i)((grand |sub-?)?totals?|sum|(gesamt|zwischen|end)?summe|gesamt(ergebnis)?|insgesamt|all (lines|segments)|alle sparten) ?:?'
) or (input = 'holdings' and name in (from subtotals))
