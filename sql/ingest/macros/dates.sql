-- How the text of a cell becomes a date.

create macro day_text(x) as case when contains(x, ':') then regexp_replace(
    x, '(,?\p{Z}+|T|:)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\p{Z}*([AaPp][Mm])?\p{Z}*(Z|UTC|[+-]\d\d(:?\d\d)?)?$', ''
) when strlen(x) > 18 then regexp_replace(x, '-\d\d\.\d\d\.\d\d(\.\d+)?$', '')  -- as DB2 writes it
else x end;

create macro day_first(x) as try_strptime(replace(day_text(x), '-', '/'), '%d/%m/%Y')::date;
create macro month_first(x) as try_strptime(replace(day_text(x), '-', '/'), '%m/%d/%Y')::date;
create macro has_open_order(x) as regexp_matches(x, '^\d{1,2}[/-]\d{1,2}[/-]\d{4}');

-- The order of day and month that a value proves, or 'either' for 01/02/2025.
create macro order_shown(x) as case
    when x is null or not has_open_order(x) then null
    when month_first(x) is null then case when day_first(x) is not null then 'day' end
    when day_first(x) is null then 'month'
    when day_first(x) <> month_first(x) then 'either'
end;

-- Excel counts days from the end of 1899. Lower numbers are more likely years than days before 1906.
create macro is_serial(x) as regexp_full_match(shown(x), '([3-9]\d{3}|2[3-9]\d\d|\d{5}|10\d{4})([.,]\d{1,2}|[.,]\d{4,})?');

create macro english_months(x) as regexp_replace(
    replace(replace(replace(replace(replace(replace(
        lower(x), 'mär', 'mar'), 'mrz', 'mar'), 'mai', 'may'), 'okt', 'oct'), 'dez', 'dec'), 'jän', 'jan'),
    '(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*', ' \1 '
);

create macro date_of(x, first) as case
    when x is null then null
    when regexp_full_match(day_text(shown(x)), '\d{4}[-/.]\d\d?[-/.]\d\d?')
        then try_cast(translate(day_text(shown(x)), './', '--') as date)
    when regexp_full_match(day_text(x), '\d\d?\. ?\d\d?\. ?\d{4}')
        then try_strptime(replace(day_text(x), ' ', ''), '%d.%m.%Y')::date
    when has_open_order(x) then case first when 'month' then month_first(x) else day_first(x) end
    when regexp_full_match(shown(x), '\d{8}(T?\d{6}Z?)?') then try_strptime(shown(x)[:8], '%Y%m%d')::date
    when is_serial(x) then date '1899-12-30' + regexp_extract(x, '\d+')::integer
    when regexp_matches(x, '\d{4}') then try_strptime(
        trim(regexp_replace(english_months(day_text(x)), '[\p{Z}.,/-]+', ' ', 'g')), ['%d %b %Y', '%b %d %Y']
    )::date
end;

-- The latest day with the same last two digits of the year, up to `last_year`. Without that, the day itself.
create macro in_century(day, last_year) as
    (day + to_years(coalesce(100 * floor((last_year - year(day)) / 100), 0)::integer))::date;

-- Beside the pattern, a workbook's own dates are read, and the forms that the pattern cannot have meant otherwise.
-- strptime alone would accept words like "epoch".
create macro date_by(x, pattern, last_year) as case when regexp_matches(x, '\d') then coalesce(
    in_century(coalesce(try_strptime(shown(x), pattern), try_strptime(day_text(x), pattern))::date, last_year),
    case
        when is_exact(x)
            or regexp_matches(x, '^\d{4}-\d\d-\d\d')
            or (regexp_full_match(x, '\d{8}') and not regexp_matches(pattern, '^(%.){3}'))
            or (regexp_matches(x, '^\d\d?\.\d\d?\.\d{4}') and not prefix(pattern, '%m'))
            then date_of(x, 'day')
    end
) end;

-- The year of a label such as 2024-01, 12/2024, 31.12.2024 or AY 2024. Another month would be no calendar year's.
create macro year_of(x) as try_cast(regexp_replace(
    day_text(shown(x)),
    '(?i)^(?:(\d{4})[-/]?(?:01|12)(?:[-/]?(?:01|31))?|(?:(?:0?1|31)[./ -]*)?(?:0?1|12|jan\w*?|de[cz]\w*?)[./ -]+(\d{4})'
    '|(?:AY|CY|AJ|GJ|UWY)[ _-]?(\d{4})|.*)$',
    '\1\2\3'
) as double);

-- date() in an expression. A cell that could not be read fails the cast, and with it the row.
create macro read_date(cell, value) as case when value is null then ('?' || cell)::date else value end;
