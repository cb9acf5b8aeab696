-- How the text of a cell becomes a number. `mark` is the decimal mark.

-- A number is its digits, with their separators and exponent, inside a frame of signs: (1.234,50 €) has the frame (#€).
create macro digits_pattern() as '[0-9.,]([0-9.,''’\p{Z}]*[0-9.,])?([eE][+-]?\d+)?';
create macro digits_of(x) as regexp_extract(x, digits_pattern());
-- The dash in 5.000,- and 1'200.– stands for no cents. It is no minus sign.
create macro without_no_cents(x) as regexp_replace(x, '(\d[.,])[-−–—=]{1,2}', '\1');
create macro frame_of(x) as regexp_replace(
    translate(regexp_replace(without_no_cents(x), digits_pattern(), '#'), '−–', '--'), '[\s\p{Z}]', '', 'g'
);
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

-- 10Y, 6M, 2 Jahre, and the ECB's spot rates SR_10Y and SR_1Y6M.
create macro years_of(x, mark) as case
    when regexp_full_match(x, '(SR_)?\d+Y\d+M|SR_\d+[YM]') then
        coalesce(try_cast(regexp_extract(x, '(\d+)Y', 1) as double), 0)
        + coalesce(try_cast(regexp_extract(x, '(\d+)M', 1) as double), 0) / 12
    else try_cast(number_text(x, mark, '(?i)(y|yrs?|years?|j|jahre?|m|mo|months?|monate?)$') as double)
        / case when regexp_matches(x, '(?i)(m|mo|months?|monate?)$') then 12 else 1 end
end;

-- number() in an expression takes amounts and rates alike. A cell that could not be read fails the cast, and its row.
create macro number_of(x, mark) as case
    when contains(x, '%') or contains(x, '‰') then ratio_of(x, mark, false)
    else try_cast(number_text(x, mark, money_pattern()) as double)
end;
create macro read_number(cell, value) as case when value is null then ('?' || cell)::double else value end;
