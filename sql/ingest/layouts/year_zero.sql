-- A curve's row for today says nothing, unless it is all that the curve has.

delete from valued
where "maturity value" = 0 and flaw is null
    and "curve value" in (select "curve value" from valued where "maturity value" > 0)
