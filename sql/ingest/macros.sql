-- How the text of a cell becomes a name, a number or a date. A macro gives NULL for what it cannot read.
-- Each tries the commonest spelling first, so that regular expressions see only the rest.

-- A workbook's own numbers and dates are led by this character; no regional format applies to them.
create macro is_exact(x) as prefix(x, chr(1));

-- Without surrounding blanks, and without the ="007" with which exports keep Excel from dropping zeros.
create macro trimmed(x) as case
    when x is null then null
    when strlen(x) = length(x) and x >= '-' and not prefix(x, '=')
        and not suffix(x, ' ') and not suffix(x, chr(9)) and not suffix(x, chr(10)) then x
    else nullif(nfc_normalize(regexp_replace(
        regexp_replace(x, '^[\s\p{Z}\x{feff}\x{200b}]+|[\s\p{Z}\x{feff}\x{200b}]+$', '', 'g'), '^="(.*)"$', '\1'
    )), '')
end;

create macro shown(x) as case when is_exact(x) then x[2:] else x end;

-- Excel's error values, and a long identifier that Excel has rounded to 1.23457E+15.
create macro is_spoilt(x) as case
    when prefix(x, '#') then regexp_full_match(x, '#(N/A|NV|[A-Z/0]+[!?]|#+|FORMULA WITHOUT A SAVED RESULT)')
    when contains(x, '+') then regexp_full_match(x, '\d[.,]\d+[Ee]\+\d\d')
    else false
end;

create macro code_of(x) as regexp_replace(lower(shown(x)), '[\s\p{Z}_-]', '', 'g');

create macro currency_of(x) as case
    when x = getvariable('currency') then x
    when regexp_full_match(x, '[A-Za-z]{3}') then upper(x)
    when x = '€' then 'EUR'
    when x = '£' then 'GBP'
end;


-- A number is its digits, with their separators and exponent, inside a frame of signs: (1.234,50 €) has the frame (#€).
create macro digits_pattern() as '[0-9.,]([0-9.,''’\p{Z}]*[0-9.,])?([eE][+-]?\d+)?';
create macro digits_of(x) as regexp_extract(x, digits_pattern());
create macro frame_of(x) as regexp_replace(
    translate(regexp_replace(x, digits_pattern(), '#'), '−–', '--'), '[\s\p{Z}]', '', 'g'
);
create macro money_pattern() as 'US\$|[€$£¥]|EUR|USD|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|CZK|HUF';
create macro is_dash(x) as regexp_replace(frame_of(x), money_pattern(), '') = '-';
create macro is_foreign(x, currency) as case regexp_extract(x, money_pattern())
    when '' then false
    when '€' then currency <> 'EUR'
    when '£' then currency <> 'GBP'
    when '¥' then currency not in ('JPY', 'CNY')
    when '$' then not suffix(currency, 'D')
    when 'US$' then currency <> 'USD'
    else regexp_extract(x, money_pattern()) <> currency
end;

create macro fits_point(digits) as
    regexp_full_match(digits, '(\d*|[1-9]\d{0,2}((,\d{3})+|([''’\p{Z}]\d{3})+))(\.\d*)?([eE][+-]?\d+)?');
create macro fits_comma(digits) as
    regexp_full_match(digits, '(\d*|[1-9]\d{0,2}((\.\d{3})+|([''’\p{Z}]\d{3})+))(,\d*)?([eE][+-]?\d+)?');

-- The decimal mark that a value proves, or 'either' for 1.234 and 1,234.
create macro decimal_shown(x) as case
    when is_exact(x) or not (contains(x, '.') or contains(x, ',')) or not regexp_matches(x, '\d') then null
    when fits_point(digits_of(x)) then case when fits_comma(digits_of(x)) then 'either' else '.' end
    when fits_comma(digits_of(x)) then ','
end;

create macro unsigned_text(digits, mark) as case
    when mark = '.' and fits_point(digits) then regexp_replace(digits, '[,''’\p{Z}]', '', 'g')
    when mark = ',' and fits_comma(digits) then replace(regexp_replace(digits, '[.''’\p{Z}]', '', 'g'), ',', '.')
end;

-- The number as a program writes it. `unit` is the pattern of the signs that the column may carry.
create macro number_text(x, mark, unit) as case
    when x is null then null
    when is_exact(x) then x[2:]
    when regexp_full_match(x, '-?\d+([' || mark || ']\d+)?') then replace(x, ',', '.')
    else map {'#': '', '+#': '', '-#': '-', '#-': '-', '(#)': '-'}[regexp_replace(frame_of(x), unit, '')]
        || unsigned_text(digits_of(x), mark)
end;

-- Moving the decimal point in the text gives the very number that 0.0325 gives; dividing 3.25 by 100 may not.
create macro shifted(number, places) as
    coalesce(try_cast(number || 'e-' || places as double), try_cast(number as double) / 10 ** places);

create macro ratio_of(x, mark, in_percent) as case
    when contains(x, '‰') then shifted(number_text(x, mark, '‰'), 3)
    when in_percent or contains(x, '%') then shifted(number_text(x, mark, '%'), 2)
    else try_cast(number_text(x, mark, '^$') as double)
end;

create macro years_of(x, mark) as try_cast(number_text(x, mark, '(?i)(y|yrs?|years?|j|jahre?|m|mo|months?)$') as double)
    / case when regexp_matches(x, '(?i)(m|mo|months?)$') then 12 else 1 end;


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
    else try_strptime(
        trim(regexp_replace(english_months(day_text(x)), '[\p{Z}.,/-]+', ' ', 'g')), ['%d %b %Y', '%b %d %Y']
    )::date
end;

-- ISO dates, and a workbook's own, are read whatever the pattern.
create macro date_by(x, pattern) as coalesce(
    try_strptime(shown(x), pattern)::date,
    try_strptime(day_text(x), pattern)::date,
    case when is_exact(x) or regexp_matches(x, '^\d{4}-\d\d-\d\d') then date_of(x, 'day') end
);
