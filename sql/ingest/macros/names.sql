-- How the text of a cell becomes a name or a code.
-- A macro gives NULL for what it cannot read. The commonest spelling is tried first, and patterns see only the rest.

-- A workbook's own numbers and dates are led by this character; no regional format applies to them.
create macro is_exact(x) as prefix(x, chr(1));

-- Without surrounding or non-breaking blanks, and without the ="007" that keeps Excel from dropping zeros.
create macro trimmed(x) as case
    when x is null then null
    when strlen(x) = length(x) and x >= '-' and not prefix(x, '=')
        and not suffix(x, ' ') and not suffix(x, chr(9)) and not suffix(x, chr(10)) then x
    else nullif(nfc_normalize(replace(regexp_replace(
        regexp_replace(x, '^[\s\p{Z}\x{feff}\x{200b}]+|[\s\p{Z}\x{feff}\x{200b}]+$', '', 'g'), '^="(.*)"$', '\1'
    ), chr(160), ' ')), '')
end;

create macro shown(x) as case when is_exact(x) then x[2:] else x end;

-- Excel's error values, and a long identifier that Excel has rounded to 1.23457E+15.
create macro is_spoilt(x) as case
    when prefix(x, '#') then regexp_full_match(x, '#(N/A|NV|[A-Z/0]+[!?]|#+|FORMULA WITHOUT A SAVED RESULT)')
    when contains(x, '+') then regexp_full_match(x, '\d[.,]\d+[Ee]\+\d\d')
    else false
end;

-- Whether a text can surely be stored as it stands: none of the macros above would change or refuse it.
create macro is_tidy(x) as case
    when strlen(x) = length(x) and x >= '-' and not prefix(x, '=') and not contains(x, '+')
        and not suffix(x, ' ') and not suffix(x, e'\t') and not suffix(x, e'\n') then true
    else x = nfc_normalize(x) and not is_spoilt(x) and not regexp_matches(
        x, '^$|^[\s\p{Z}\x{feff}\x{200b}\x01]|[\s\p{Z}\x{feff}\x{200b}]$|\x{a0}|^="'
    )
end;

create macro code_of(x) as regexp_replace(lower(shown(x)), '[\s\p{Z}_-]', '', 'g');

create macro currency_of(x) as case
    when x = getvariable('currency') then x
    when regexp_full_match(x, '[A-Za-z]{3}') then upper(x)
    when x = '€' then 'EUR'
    when x = '£' then 'GBP'
end;

create macro money_pattern() as 'US\$|[€$£¥]|EUR|USD|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|CZK|HUF';
