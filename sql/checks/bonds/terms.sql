-- Terms that contradict each other. The view `priced` is the input being checked: bonds or hedge candidates.
with rules as (
    select
        source_file,
        source_line,
        unnest([
            {
                broken: maturity_date > getvariable('valuation_date') + interval 200 years,
                column_name: 'maturity_date',
                value: maturity_date::varchar,
                expected: 'a date within 200 years of the valuation date'
            },
            {
                broken: issue_date >= maturity_date or issue_date < maturity_date - interval 200 years,
                column_name: 'issue_date',
                value: issue_date::varchar,
                expected: 'a date before the maturity_date, by at most 200 years'
            },
            {
                broken: issue_date is null and kind = 'izcb' and coupon <> 0,
                column_name: 'issue_date',
                value: '',
                expected: 'a date, from which the coupon of an indexed zero bond compounds'
            },
            {
                broken: issue_date is null and first_coupon_date > getvariable('valuation_date'),
                column_name: 'issue_date',
                value: '',
                expected: 'a date, from which the first coupon accrues'
            },
            {
                broken: first_coupon_date <= issue_date or first_coupon_date > maturity_date,
                column_name: 'first_coupon_date',
                value: first_coupon_date::varchar,
                expected: 'a date after the issue_date and not after the maturity_date'
            },
            {
                broken: date_diff('month', first_coupon_date, maturity_date) % (12 // frequency) <> 0
                    or day(first_coupon_date) <> least(
                        day(last_day(first_coupon_date)),
                        if(maturity_date = last_day(maturity_date), 31, day(maturity_date))
                    ),
                column_name: 'first_coupon_date',
                value: first_coupon_date::varchar,
                expected: 'a whole number of coupon periods before the maturity_date'
            },
            {
                broken: kind = 'zero' and coupon <> 0,
                column_name: 'coupon',
                value: coupon::varchar,
                expected: 'no coupon on a zero bond'
            }
        ], recursive := true)
    from priced
    where maturity_date is not null
)

select source_file, source_line, column_name, value, expected
from rules
where broken
