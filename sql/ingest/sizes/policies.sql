-- Each segment. It has no triangle.

select distinct segment, 0 as years from inputs.policies
