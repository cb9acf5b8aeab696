-- The working tables of ingest.

-- The typed rows of each input, and the views of them that checks read.
create schema typed;
create schema inputs;

-- One row is one thing wrong with one line. A fatal problem is beyond any tolerance.
create table problems (
    input varchar,
    source_file varchar,
    source_line integer,
    column_name varchar,
    value varchar,
    expected varchar,
    row_key varchar,
    fatal boolean default false
);

-- The problems that were tolerated.
create table rejects as select *, null::varchar as record from problems;
