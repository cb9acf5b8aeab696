-- Survivor's and disability annuities that lack what they need.
with survivors as not materialized (
    select * from inputs.policies where survivor_annuity > 0
),

disability as not materialized (
    select *, (disabled_since <= getvariable('valuation_date')) is not true as is_active
    from inputs.policies
    where disability_annuity > 0
)

select source_file, source_line, 'partner_birth_date' as column_name, coalesce(partner_birth_date::varchar, '') as value,
    'a day on or before start_date, or a partner_entry_age, for the survivor_annuity' as expected
from survivors where partner_birth_date > start_date or (partner_birth_date is null and partner_entry_age is null)
union all
select source_file, source_line, 'partner_sex', '', 'M, F or U, for the survivor_annuity'
from survivors where partner_sex is null
union all
select source_file, source_line, 'disabled_table', '', 'the mortality table of disabled lives, for the disability_annuity'
from disability where disabled_table is null
union all
select source_file, source_line, 'incidence_table', '', 'a table of rates of disablement, as the life is active'
from disability where is_active and incidence_table is null
union all
select source_file, source_line, 'term_years', '', 'the term of the disability cover'
from disability where is_active and term_years is null
union all
select source_file, source_line, 'disabled_since', disabled_since::varchar, 'a day on or after start_date'
from disability where disabled_since < start_date
union all
select source_file, source_line, 'disability_annuity', '0', 'the annuity that is in payment, as disabled_since is given'
from inputs.policies where disabled_since is not null and disability_annuity = 0
