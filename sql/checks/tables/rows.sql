-- Rows of a table of rates that cannot be placed, or whose trend lacks its year.
select source_file, source_line, 'sex' as column_name, '' as value, 'M, F or U, to go with rate' as expected
from inputs.tables where rate is not null and sex is null
union all
select source_file, source_line, 'base_year', '', 'the year that the trend starts from'
from inputs.tables where trend != 0 and base_year is null
union all
select source_file, source_line, 'sex', sex, 'nothing, as the row has the columns male and female'
from inputs.tables where sex is not null and coalesce(male, female) is not null
