-- How the text of a cell becomes a date.

create macro day_text(x) as case when contains(x, ':') then regexp_replace(
    x, '(,?\p{Z}+|T|:)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\p{Z}*([AaPp][Mm])?\p{Z}*(Z|UTC|[+-]\d\d(:?\d\d)?)?$', ''
) else x end;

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

-- ISO dates, and a workbook's own, are read whatever the pattern. strptime alone would accept words like "epoch".
create macro date_by(x, pattern) as case when regexp_matches(x, '\d') then coalesce(
    try_strptime(shown(x), pattern)::date,
    try_strptime(day_text(x), pattern)::date,
    case when is_exact(x) or regexp_matches(x, '^\d{4}-\d\d-\d\d') then date_of(x, 'day') end
) end;
