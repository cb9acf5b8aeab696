-- A cell that has only its calendar year gets its development year.

update typed.triangles
set development = calendar_year - origin + 1
where development is null
