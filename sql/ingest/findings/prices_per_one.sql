-- A price near 1 is likely per unit of nominal, or a workbook's cell that is displayed as a percentage.

select
    'warning',
    'low_price',
    'bonds',
    format(
        'Prices are per 100 of nominal, yet {} of them are below 2, such as {:g} for {}.',
        count(*), arg_min(price, bond_id), min(bond_id)
    )
from inputs.bonds
where price < 2
having count(*) > 0
