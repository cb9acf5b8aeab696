-- A segment comes from transactions or from a ready-made triangle. From both it would be reserved twice.

select
    source_file,
    source_line,
    'segment' as column_name,
    segment as value,
    'a segment that is not also in the input `claims`' as expected,
    true as fatal
from inputs.triangles
where segment in (select segment from inputs.claims)
qualify row_number() over (partition by segment order by source_file, source_line) = 1
