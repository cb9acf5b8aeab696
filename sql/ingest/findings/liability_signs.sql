-- `side` gives a payment its direction. Liabilities that are all negative have probably been given it twice.

select
    'warning',
    'sign_reversed',
    'cashflows',
    format(
        '{}: every payment of a liability is negative, and so counts as income. If they are payments out, set '
        'derive = {{ amount = "if(side = ''liability'', -amount, amount)" }}.',
        min(source_file)
    )
from inputs.cashflows
where side = 'liability' and amount <> 0
having bool_and(amount < 0)
