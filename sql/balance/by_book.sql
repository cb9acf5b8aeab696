-- The additive figures of each side in the nominal and the real book.
select
    book,
    sides.side,
    sum(weight * exchange_rate * books.present_value order by kind, position) as present_value,
    sum(abs(weight) * exchange_rate * books.absolute_value order by kind, position) as absolute_value,
    sum(weight * exchange_rate * books.time_weighted_value order by kind, position) as time_weighted_value,
    sum(weight * exchange_rate * books.bpv order by kind, position) as bpv,
    sum(weight * exchange_rate * books.dollar_convexity order by kind, position) as dollar_convexity,
    sum(weight * exchange_rate * book_bpv order by kind, position) as book_bpv,
    sum(weight * exchange_rate * beta_weighted_bpv order by kind, position) as beta_weighted_bpv
from position_books as books
join positions using (kind, position)
join sides on sides.source = books.side
group by book, sides.side, place
order by book, place
