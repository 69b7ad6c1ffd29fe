-- A warehouse as format 1 wrote it, from generated data: two loads and two runs. Never edit it.

CREATE TABLE accuracy(run_id VARCHAR NOT NULL, "source" VARCHAR NOT NULL, base_model VARCHAR NOT NULL, "method" VARCHAR NOT NULL, "level" VARCHAR NOT NULL, steps VARCHAR NOT NULL, metric VARCHAR NOT NULL, "value" DOUBLE NOT NULL, pct_vs_base DOUBLE);
INSERT INTO "accuracy" VALUES
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'total', '1', 'rmse', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'total', '1', 'mae', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'total', '1', 'mase', '0.022222222222222223', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'total', '1', 'wape', '0.022727272727272728', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'total', '1', 'bias', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'total', '1', 'coverage_80', '0.0', NULL),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'total', '1', 'coverage_95', '1.0', NULL),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'total', '1-2', 'rmse', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'total', '1-2', 'mae', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'total', '1-2', 'mase', '0.022222222222222223', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'total', '1-2', 'wape', '0.022727272727272728', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'total', '1-2', 'bias', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'total', '1-2', 'coverage_80', '0.0', NULL),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'total', '1-2', 'coverage_95', '1.0', NULL),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region', '1', 'rmse', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region', '1', 'mae', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region', '1', 'mase', '0.022222222222222223', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region', '1', 'wape', '0.022727272727272728', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region', '1', 'bias', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region', '1', 'coverage_80', '0.0', NULL),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region', '1', 'coverage_95', '1.0', NULL),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region', '1-2', 'rmse', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region', '1-2', 'mae', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region', '1-2', 'mase', '0.022222222222222223', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region', '1-2', 'wape', '0.022727272727272728', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region', '1-2', 'bias', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region', '1-2', 'coverage_80', '0.0', NULL),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region', '1-2', 'coverage_95', '1.0', NULL),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'product', '1', 'rmse', '5.635601121442165', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'product', '1', 'mae', '5.000000000000014', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'product', '1', 'mase', '0.021495903622230163', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'product', '1', 'wape', '0.02272727272727279', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'product', '1', 'bias', '5.000000000000014', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'product', '1', 'coverage_80', '1.0', NULL),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'product', '1', 'coverage_95', '1.0', NULL),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'product', '1-2', 'rmse', '5.635601121442165', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'product', '1-2', 'mae', '5.000000000000014', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'product', '1-2', 'mase', '0.021495903622230163', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'product', '1-2', 'wape', '0.02272727272727279', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'product', '1-2', 'bias', '5.000000000000014', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'product', '1-2', 'coverage_80', '1.0', NULL),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'product', '1-2', 'coverage_95', '1.0', NULL),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region/product', '1', 'rmse', '5.635601121442165', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region/product', '1', 'mae', '5.000000000000014', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region/product', '1', 'mase', '0.021495903622230163', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region/product', '1', 'wape', '0.02272727272727279', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region/product', '1', 'bias', '5.000000000000014', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region/product', '1', 'coverage_80', '1.0', NULL),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region/product', '1', 'coverage_95', '1.0', NULL),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region/product', '1-2', 'rmse', '5.635601121442165', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region/product', '1-2', 'mae', '5.000000000000014', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region/product', '1-2', 'mase', '0.021495903622230163', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region/product', '1-2', 'wape', '0.02272727272727279', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region/product', '1-2', 'bias', '5.000000000000014', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region/product', '1-2', 'coverage_80', '1.0', NULL),
('2024-06-01-974b7ad3', 'live', 'ets', 'guard-shrink', 'region/product', '1-2', 'coverage_95', '1.0', NULL),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'total', '1', 'rmse', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'total', '1', 'mae', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'total', '1', 'mase', '0.022222222222222223', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'total', '1', 'wape', '0.022727272727272728', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'total', '1', 'bias', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'total', '1-2', 'rmse', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'total', '1-2', 'mae', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'total', '1-2', 'mase', '0.022222222222222223', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'total', '1-2', 'wape', '0.022727272727272728', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'total', '1-2', 'bias', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region', '1', 'rmse', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region', '1', 'mae', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region', '1', 'mase', '0.022222222222222223', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region', '1', 'wape', '0.022727272727272728', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region', '1', 'bias', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region', '1-2', 'rmse', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region', '1-2', 'mae', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region', '1-2', 'mase', '0.022222222222222223', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region', '1-2', 'wape', '0.022727272727272728', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region', '1-2', 'bias', '10.0', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'product', '1', 'rmse', '5.635601121442165', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'product', '1', 'mae', '5.000000000000014', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'product', '1', 'mase', '0.021495903622230163', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'product', '1', 'wape', '0.02272727272727279', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'product', '1', 'bias', '5.000000000000014', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'product', '1-2', 'rmse', '5.635601121442165', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'product', '1-2', 'mae', '5.000000000000014', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'product', '1-2', 'mase', '0.021495903622230163', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'product', '1-2', 'wape', '0.02272727272727279', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'product', '1-2', 'bias', '5.000000000000014', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region/product', '1', 'rmse', '5.635601121442165', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region/product', '1', 'mae', '5.000000000000014', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region/product', '1', 'mase', '0.021495903622230163', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region/product', '1', 'wape', '0.02272727272727279', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region/product', '1', 'bias', '5.000000000000014', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region/product', '1-2', 'rmse', '5.635601121442165', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region/product', '1-2', 'mae', '5.000000000000014', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region/product', '1-2', 'mase', '0.021495903622230163', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region/product', '1-2', 'wape', '0.02272727272727279', '0.0'),
('2024-06-01-974b7ad3', 'live', 'ets', 'base', 'region/product', '1-2', 'bias', '5.000000000000014', '0.0');

CREATE TABLE changes(load_id INTEGER NOT NULL, series_no INTEGER NOT NULL, period DATE NOT NULL, "value" DOUBLE, removed BOOLEAN NOT NULL);
INSERT INTO "changes" VALUES
('1', '0', '2024-01-01', '294.0', 'false'),
('1', '0', '2024-02-01', '321.0', 'false'),
('1', '0', '2024-03-01', '341.0', 'false'),
('1', '0', '2024-04-01', '347.0', 'false'),
('1', '0', '2024-05-01', '345.0', 'false'),
('1', '1', '2024-01-01', '107.0', 'false'),
('1', '1', '2024-02-01', '122.0', 'false'),
('1', '1', '2024-03-01', '120.0', 'false'),
('1', '1', '2024-04-01', '126.0', 'false'),
('1', '1', '2024-05-01', '127.0', 'false'),
('2', '0', '2024-02-01', NULL, 'false'),
('2', '0', '2024-06-01', '322.0', 'false'),
('2', '1', '2024-03-01', NULL, 'true'),
('2', '1', '2024-06-01', '118.0', 'false');

CREATE TABLE fits("key" BLOB NOT NULL, payload BLOB NOT NULL, load_id INTEGER NOT NULL);
INSERT INTO "fits" VALUES
('D\x8D\xD0o\xD4|\xDCy\xCA\xF6\x0Bj\xAE\xFF\xBAN', '[2, 0, \x22the recent mean\x22, \x22the history has fewer than 7 periods\x22]\x0A\x00\x00\x00\x00\x00 |@\x00\x00\x00\x00\x00 |@\x00\x00\x00\x00\x00\x00\xF0?\x9A\x99\x99\x99\x99\x99\xC9?\x00\x00\x00\x00\x00\x00\xF8\x7F\x00\x00\x00\x00\x00\x00E@\x00\x00\x00\x00\x00\x80C@\x00\x00\x00\x00\x00\x00C@\x00\x00\x00\x00\x00\x80;@', '1'),
('=k\xEC u\xC3Mj\x04P|4\xB6\x8A$\x0D', '[2, 0, \x22the recent mean\x22, \x22the history has fewer than 7 periods\x22]\x0A\x9A\x99\x99\x99\x99\x99t@\x9A\x99\x99\x99\x99\x99t@\x00\x00\x00\x00\x00\x00\xF0?\x9A\x99\x99\x99\x99\x99\xC9?\x00\x00\x00\x00\x00\x00\xF8\x7F\x00\x00\x00\x00\x00\x00;@\x00\x00\x00\x00\x00\xC0@@PUUUUU<@\x00\x00\x00\x00\x00@3@', '1'),
('\xC7:\xA0\x93\xA7\x07\x91\x0AD\xB8\xFB8t\x0E\x94X', '[2, 0, \x22the recent mean\x22, \x22the history has fewer than 7 periods\x22]\x0A\x9A\x99\x99\x99\x99\x19^@\x9A\x99\x99\x99\x99\x19^@\x00\x00\x00\x00\x00\x00\xF0?\x9A\x99\x99\x99\x99\x99\xC9?\x00\x00\x00\x00\x00\x00\xF8\x7F\x00\x00\x00\x00\x00\x00.@\x00\x00\x00\x00\x00\x00\x16@XUUUUU#@\x00\x00\x00\x00\x00\x80 @', '1'),
('\x89G\xEE\x1E\xC7O\x9A\xB3NL\x0B\x16\xEEu=\xBB', '[2, 0, \x22the recent mean\x22, \x22the history has fewer than 7 periods\x22]\x0A\x00\x00\x00\x00\x00\xBCz@\x00\x00\x00\x00\x00\xBCz@\x00\x00\x00\x00\x00\x00\xF0?UUUUUU\xC5?\x00\x00\x00\x00\x00\x00\xF8\x7F\x00\x00\x00\x00\x00@C@\x00\x00\x00\x00\x00\xD0S\xC0\xAC\xAA\xAA\xAA\xAA\xCAS@\x00\x00\x00\x00\x000M@`fffff-@', '2'),
('Z\xD3\x8CN\xBD\xB2\x13\x81\xA1#\x82\xF4\xCF.\x16B', '[2, 0, \x22the recent mean\x22, \x22the history has fewer than 7 periods\x22]\x0A\x00\x00\x00\x00\x00|t@\x00\x00\x00\x00\x00|t@\x00\x00\x00\x00\x00\x00\xF0?UUUUUU\xC5?\x00\x00\x00\x00\x00\x00\xF8\x7F\x00\x00\x00\x00\x00\x807@\x00\x00\x00\x00\x00\xA0A@\x00\x00\x00\x00\x00\x80=@\x00\x00\x00\x00\x00 4@\x80\x99\x99\x99\x99\x99\x1B\xC0', '2'),
('\x10 \x18,QF\xDC\xC0\x05|\xF8\xBA\x89\xDB#\xF1', '[2, 0, \x22the recent mean\x22, \x22the history has fewer than 7 periods\x22]\x0A\x00\x00\x00\x00\x00\x00Y@\x00\x00\x00\x00\x00\x00Y@\x00\x00\x00\x00\x00\x00\xF0?UUUUUU\xC5?\x00\x00\x00\x00\x00\x00\xF8\x7F\x00\x00\x00\x00\x00\x00.@\x00\x00\x00\x00\x00\xA0\x5C\xC0VUUUU\xD5H@\x00\x00\x00\x00\x00 C@\x98\x99\x99\x99\x99\x995@', '2');

CREATE TABLE flags(run_id VARCHAR NOT NULL, "level" VARCHAR NOT NULL, series_id VARCHAR, period DATE, kind VARCHAR NOT NULL, detail VARCHAR NOT NULL, magnitude DOUBLE NOT NULL);
INSERT INTO "flags" VALUES
('2024-05-01-a6c97c04', 'region', 'region=North', NULL, 'fallback', 'The history has fewer than 7 periods, so the recent mean is used in place of ETS.', '450.0'),
('2024-05-01-a6c97c04', 'region/product', 'region=North/product=Bikes', NULL, 'fallback', 'The history has fewer than 7 periods, so the recent mean is used in place of ETS.', '329.6'),
('2024-05-01-a6c97c04', 'region/product', 'region=North/product=Skis', NULL, 'fallback', 'The history has fewer than 7 periods, so the recent mean is used in place of ETS.', '120.4'),
('2024-06-01-974b7ad3', 'region', 'region=North', NULL, 'fallback', 'The history has fewer than 7 periods, so the recent mean is used in place of ETS.', '427.75'),
('2024-06-01-974b7ad3', 'region/product', 'region=North/product=Bikes', NULL, 'fallback', 'The history has fewer than 7 periods, so the recent mean is used in place of ETS.', '327.75'),
('2024-06-01-974b7ad3', 'region/product', 'region=North/product=Skis', NULL, 'fallback', 'The history has fewer than 7 periods, so the recent mean is used in place of ETS.', '100.0'),
('2024-06-01-974b7ad3', 'region/product', 'region=North/product=Bikes', '2024-02-01', 'unknown_value', '1 month unknown: interpolated for fitting, and not scored.', '327.75'),
('2024-06-01-974b7ad3', 'region/product', 'region=North/product=Skis', '2024-03-01', 'gap', '1 month without a row, taken as zero.', '100.0');

CREATE TABLE forecasts(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, period DATE NOT NULL, step INTEGER NOT NULL, forecast DOUBLE, base_forecast DOUBLE, mint_forecast DOUBLE, lower DOUBLE[] NOT NULL, upper DOUBLE[] NOT NULL);
INSERT INTO "forecasts" VALUES
('2024-05-01-a6c97c04', 'total', '2024-06-01', '1', '450.0', '450.0', NULL, '[440.8817334228556, 438.91692728158444]', '[455.6008833760879, 456.9346281480352]'),
('2024-05-01-a6c97c04', 'total', '2024-07-01', '2', '450.0', '450.0', NULL, '[441.1513237785564, 439.1523025488742]', '[455.33630540938236, 456.8054020113897]'),
('2024-05-01-a6c97c04', 'region=North', '2024-06-01', '1', '450.0', '450.0', NULL, '[440.8817334228556, 438.91692728158444]', '[455.6008833760879, 456.9346281480352]'),
('2024-05-01-a6c97c04', 'region=North', '2024-07-01', '2', '450.0', '450.0', NULL, '[441.1513237785564, 439.1523025488742]', '[455.33630540938236, 456.8054020113897]'),
('2024-05-01-a6c97c04', 'product=Bikes', '2024-06-01', '1', '329.6', '329.6', NULL, '[321.834900837272, 320.16167551605247]', '[335.9328214183091, 337.6576873525532]'),
('2024-05-01-a6c97c04', 'product=Bikes', '2024-07-01', '2', '329.6', '329.6', NULL, '[321.9553288384605, 320.05702619287536]', '[336.26149960538277, 338.3477496116951]'),
('2024-05-01-a6c97c04', 'product=Skis', '2024-06-01', '1', '120.4', '120.4', NULL, '[116.38853434274313, 115.29593437796471]', '[126.02259222638274, 127.36150655170971]'),
('2024-05-01-a6c97c04', 'product=Skis', '2024-07-01', '2', '120.4', '120.4', NULL, '[116.35698849660947, 115.08826448206041]', '[125.62093343982792, 126.62975318801938]'),
('2024-05-01-a6c97c04', 'region=North/product=Bikes', '2024-06-01', '1', '329.6', '329.6', NULL, '[321.834900837272, 320.16167551605247]', '[335.9328214183091, 337.6576873525532]'),
('2024-05-01-a6c97c04', 'region=North/product=Bikes', '2024-07-01', '2', '329.6', '329.6', NULL, '[321.9553288384605, 320.05702619287536]', '[336.26149960538277, 338.3477496116951]'),
('2024-05-01-a6c97c04', 'region=North/product=Skis', '2024-06-01', '1', '120.4', '120.4', NULL, '[116.38853434274313, 115.29593437796471]', '[126.02259222638274, 127.36150655170971]'),
('2024-05-01-a6c97c04', 'region=North/product=Skis', '2024-07-01', '2', '120.4', '120.4', NULL, '[116.35698849660947, 115.08826448206041]', '[125.62093343982792, 126.62975318801938]'),
('2024-06-01-974b7ad3', 'total', '2024-07-01', '1', '427.75', '427.75', NULL, '[332.6771083490591, 304.4474604319647]', '[481.3549506128201, 493.22632025064564]'),
('2024-06-01-974b7ad3', 'total', '2024-08-01', '2', '427.75', '427.75', NULL, '[332.9512723484507, 302.6206338832302]', '[479.6448170922445, 498.0073805018825]'),
('2024-06-01-974b7ad3', 'region=North', '2024-07-01', '1', '427.75', '427.75', NULL, '[332.6771083490591, 304.4474604319647]', '[481.3549506128201, 493.22632025064564]'),
('2024-06-01-974b7ad3', 'region=North', '2024-08-01', '2', '427.75', '427.75', NULL, '[332.9512723484507, 302.6206338832302]', '[479.6448170922445, 498.0073805018825]'),
('2024-06-01-974b7ad3', 'product=Bikes', '2024-07-01', '1', '327.75', '327.75', NULL, '[299.17755844863984, 292.7064025387492]', '[337.7714017939533, 340.2880775356709]'),
('2024-06-01-974b7ad3', 'product=Bikes', '2024-08-01', '2', '327.75', '327.75', NULL, '[299.999634311118, 292.06893425408276]', '[338.44026453114094, 340.70224690934657]'),
('2024-06-01-974b7ad3', 'product=Skis', '2024-07-01', '1', '100.0', '100.0', NULL, '[0.0, 0.0]', '[145.9486651058164, 154.87798735464855]'),
('2024-06-01-974b7ad3', 'product=Skis', '2024-08-01', '2', '100.0', '100.0', NULL, '[0.0, 0.0]', '[146.61008439068075, 160.96567903261823]'),
('2024-06-01-974b7ad3', 'region=North/product=Bikes', '2024-07-01', '1', '327.75', '327.75', NULL, '[299.17755844863984, 292.7064025387492]', '[337.7714017939533, 340.2880775356709]'),
('2024-06-01-974b7ad3', 'region=North/product=Bikes', '2024-08-01', '2', '327.75', '327.75', NULL, '[299.999634311118, 292.06893425408276]', '[338.44026453114094, 340.70224690934657]'),
('2024-06-01-974b7ad3', 'region=North/product=Skis', '2024-07-01', '1', '100.0', '100.0', NULL, '[0.0, 0.0]', '[145.9486651058164, 154.87798735464855]'),
('2024-06-01-974b7ad3', 'region=North/product=Skis', '2024-08-01', '2', '100.0', '100.0', NULL, '[0.0, 0.0]', '[146.61008439068075, 160.96567903261823]');

CREATE TABLE format("version" INTEGER);
INSERT INTO "format" VALUES
('1');

CREATE TABLE hierarchy(formula VARCHAR NOT NULL, unit VARCHAR NOT NULL, weekday INTEGER NOT NULL);
INSERT INTO "hierarchy" VALUES
('region * product', 'month', '0');

CREATE TABLE loads(load_id INTEGER PRIMARY KEY, loaded_at TIMESTAMP NOT NULL, "source" VARCHAR NOT NULL, digest VARCHAR NOT NULL);
INSERT INTO "loads" VALUES
('1', '2026-12-20 02:43:15.475227', 'sales.csv', 'a9dc3f0245df7875d13a7c772ac97da2'),
('2', '2026-12-20 02:43:20.018429', 'sales.csv', 'ad22ac1eb0ee5a63e6f3ab9689aa8061');

CREATE TABLE nodes(series_id VARCHAR NOT NULL, "level" VARCHAR NOT NULL, level_no INTEGER NOT NULL, labels VARCHAR[] NOT NULL);
INSERT INTO "nodes" VALUES
('total', 'total', '0', '[NULL, NULL]'),
('region=North', 'region', '1', '[North, NULL]'),
('product=Bikes', 'product', '2', '[NULL, Bikes]'),
('product=Skis', 'product', '2', '[NULL, Skis]'),
('region=North/product=Bikes', 'region/product', '3', '[North, Bikes]'),
('region=North/product=Skis', 'region/product', '3', '[North, Skis]');

CREATE TABLE paths(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, period DATE NOT NULL, path_values DOUBLE[] NOT NULL);
INSERT INTO "paths" VALUES
('2024-05-01-a6c97c04', 'total', '2024-06-01', '[441.8610981054866, 454.8783340027197]'),
('2024-05-01-a6c97c04', 'region=North', '2024-06-01', '[441.8610981054866, 454.8783340027197]'),
('2024-05-01-a6c97c04', 'product=Bikes', '2024-06-01', '[322.6689260122066, 329.58109172867165]'),
('2024-05-01-a6c97c04', 'product=Skis', '2024-06-01', '[119.19217209327998, 125.29724227404805]'),
('2024-05-01-a6c97c04', 'region=North/product=Bikes', '2024-06-01', '[322.6689260122066, 329.58109172867165]'),
('2024-05-01-a6c97c04', 'region=North/product=Skis', '2024-06-01', '[119.19217209327998, 125.29724227404805]'),
('2024-05-01-a6c97c04', 'total', '2024-07-01', '[450.4905639498063, 453.1312097319783]'),
('2024-05-01-a6c97c04', 'region=North', '2024-07-01', '[450.4905639498063, 453.1312097319783]'),
('2024-05-01-a6c97c04', 'product=Bikes', '2024-07-01', '[333.9927771869018, 335.4766907288577]'),
('2024-05-01-a6c97c04', 'product=Skis', '2024-07-01', '[116.49778676290452, 117.65451900312055]'),
('2024-05-01-a6c97c04', 'region=North/product=Bikes', '2024-07-01', '[333.9927771869018, 335.4766907288577]'),
('2024-05-01-a6c97c04', 'region=North/product=Skis', '2024-07-01', '[116.49778676290452, 117.65451900312055]'),
('2024-06-01-974b7ad3', 'total', '2024-07-01', '[457.47899852508954, 305.8013231322378]'),
('2024-06-01-974b7ad3', 'region=North', '2024-07-01', '[457.47899852508954, 305.8013231322378]'),
('2024-06-01-974b7ad3', 'product=Bikes', '2024-07-01', '[327.6099113993551, 305.8013231322378]'),
('2024-06-01-974b7ad3', 'product=Skis', '2024-07-01', '[129.86908712573444, 0.0]'),
('2024-06-01-974b7ad3', 'region=North/product=Bikes', '2024-07-01', '[327.6099113993551, 305.8013231322378]'),
('2024-06-01-974b7ad3', 'region=North/product=Skis', '2024-07-01', '[129.86908712573444, 0.0]'),
('2024-06-01-974b7ad3', 'total', '2024-08-01', '[446.0558260960336, 426.8816876859766]'),
('2024-06-01-974b7ad3', 'region=North', '2024-08-01', '[446.0558260960336, 426.8816876859766]'),
('2024-06-01-974b7ad3', 'product=Bikes', '2024-08-01', '[330.3677340473446, 334.59208754242553]'),
('2024-06-01-974b7ad3', 'product=Skis', '2024-08-01', '[115.68809204868904, 92.28960014355108]'),
('2024-06-01-974b7ad3', 'region=North/product=Bikes', '2024-08-01', '[330.3677340473446, 334.59208754242553]'),
('2024-06-01-974b7ad3', 'region=North/product=Skis', '2024-08-01', '[115.68809204868904, 92.28960014355108]');

CREATE TABLE runs(run_id VARCHAR PRIMARY KEY, run_no INTEGER NOT NULL, kind VARCHAR NOT NULL, status VARCHAR NOT NULL, "error" VARCHAR, origin DATE, load_id INTEGER, started_at TIMESTAMP NOT NULL, finished_at TIMESTAMP, base_model VARCHAR, "method" VARCHAR, choice VARCHAR, interval_levels INTEGER[] NOT NULL, notes VARCHAR[] NOT NULL, settings VARCHAR NOT NULL, versions VARCHAR NOT NULL, data_digest VARCHAR, fingerprint VARCHAR, mlflow_run_id VARCHAR, prefect_flow_run_id VARCHAR);
INSERT INTO "runs" VALUES
('2024-05-01-a6c97c04', '1', 'forecast', 'succeeded', NULL, '2024-05-01', '1', '2026-12-20 02:43:15.325558', '2026-12-20 02:43:19.750803', 'ets', 'guard-shrink', NULL, '[80, 95]', '[]', '{"data":"sales.csv","time":["month"],"value":"sales","hierarchy":"region * product","freq":null,"append":false,"duplicates":"error","gaps":"zero","totals":"drop","exclude":{},"encoding":null,"delimiter":null,"decimal":null,"date_format":null,"timezone":null,"sheet":null,"table":null,"origin":null,"horizon":2,"models":["ets"],"base_model":null,"reselect":null,"method":"guard-shrink","p":1.5,"quantile":0.5,"proportions":"forecast","middle":1,"nonnegative":null,"overrides":null,"backtest":0,"compare":["ls-shrink","ls-wlsv","lad-ols"],"intervals":[80,95],"paths":2,"seed":0,"lag":1,"retries":12,"retry_seconds":3600.0,"workspace":"out","jobs":1,"dask":null,"experiment":"rome"}', '{"rome-forecast": "0.1.0", "statsforecast": "2.1.1", "numpy": "2.4.6", "scipy": "1.17.1", "duckdb": "2.0.1"}', 'a9dc3f0245df7875d13a7c772ac97da2', 'a97c40ed522562064c1c9d9d2f996751', NULL, NULL),
('2024-06-01-974b7ad3', '2', 'forecast', 'succeeded', NULL, '2024-06-01', '2', '2026-12-20 02:43:19.95208', '2026-12-20 02:43:21.093489', 'ets', 'guard-shrink', NULL, '[80, 95]', '[Took 1 period without a row as zero; see `gaps`., Interpolated 1 period with an unknown value. They are not scored.]', '{"data":"sales.csv","time":["month"],"value":"sales","hierarchy":"region * product","freq":null,"append":false,"duplicates":"error","gaps":"zero","totals":"drop","exclude":{},"encoding":null,"delimiter":null,"decimal":null,"date_format":null,"timezone":null,"sheet":null,"table":null,"origin":null,"horizon":2,"models":["ets"],"base_model":null,"reselect":null,"method":"guard-shrink","p":1.5,"quantile":0.5,"proportions":"forecast","middle":1,"nonnegative":null,"overrides":null,"backtest":0,"compare":["ls-shrink","ls-wlsv","lad-ols"],"intervals":[80,95],"paths":2,"seed":0,"lag":1,"retries":12,"retry_seconds":3600.0,"workspace":"out","jobs":1,"dask":null,"experiment":"rome"}', '{"rome-forecast": "0.1.0", "statsforecast": "2.1.1", "numpy": "2.4.6", "scipy": "1.17.1", "duckdb": "2.0.1"}', 'ad22ac1eb0ee5a63e6f3ab9689aa8061', 'da62c42ea56a17c1d284dd5a92cbc0d8', NULL, NULL);

CREATE TABLE series(series_no INTEGER NOT NULL, labels VARCHAR[] NOT NULL);
INSERT INTO "series" VALUES
('0', '[North, Bikes]'),
('1', '[North, Skis]');
