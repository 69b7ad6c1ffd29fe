-- A warehouse as format 3 wrote it, from generated data: 4-4-5 periods and a driver. Never edit it.

CREATE TABLE accuracy(run_id VARCHAR NOT NULL, "source" VARCHAR NOT NULL, base_model VARCHAR NOT NULL, "method" VARCHAR NOT NULL, "level" VARCHAR NOT NULL, steps VARCHAR NOT NULL, metric VARCHAR NOT NULL, "value" DOUBLE NOT NULL, pct_vs_base DOUBLE);
INSERT INTO "accuracy" VALUES
('2024-11-24-debf0930', 'backtest', 'ets', 'base', 'total', '1', 'rmse', '48.99987407402671', '0.0'),
('2024-11-24-debf0930', 'backtest', 'ets', 'base', 'total', '1', 'mae', '48.99987407402671', '0.0'),
('2024-11-24-debf0930', 'backtest', 'ets', 'base', 'total', '1', 'mase', '0.19181445367056718', '0.0'),
('2024-11-24-debf0930', 'backtest', 'ets', 'base', 'total', '1', 'wape', '0.15030636219026597', '0.0'),
('2024-11-24-debf0930', 'backtest', 'ets', 'base', 'total', '1', 'bias', '48.99987407402671', '0.0'),
('2024-11-24-debf0930', 'backtest', 'ets', 'base', 'product', '1', 'rmse', '37.017737855885706', '0.0'),
('2024-11-24-debf0930', 'backtest', 'ets', 'base', 'product', '1', 'mae', '27.75006277236477', '0.0'),
('2024-11-24-debf0930', 'backtest', 'ets', 'base', 'product', '1', 'mase', '0.2698664745653298', '0.0'),
('2024-11-24-debf0930', 'backtest', 'ets', 'base', 'product', '1', 'wape', '0.17024578387953848', '0.0'),
('2024-11-24-debf0930', 'backtest', 'ets', 'base', 'product', '1', 'bias', '24.499937389652416', '0.0'),
('2024-11-24-debf0930', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'rmse', '48.99987444210893', '7.511901545242949e-07'),
('2024-11-24-debf0930', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'mae', '48.99987444210893', '7.511901545242949e-07'),
('2024-11-24-debf0930', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'mase', '0.19181445511145845', '7.511901323198344e-07'),
('2024-11-24-debf0930', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'wape', '0.15030636331935254', '7.511901323198344e-07'),
('2024-11-24-debf0930', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'bias', '48.99987444210893', '7.511901545242949e-07'),
('2024-11-24-debf0930', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'coverage_80', '1.0', NULL),
('2024-11-24-debf0930', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'coverage_95', '1.0', NULL),
('2024-11-24-debf0930', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'scaled_crps', '0.10084520026115515', NULL),
('2024-11-24-debf0930', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'rmse', '37.017737758445115', '-2.632267515068065e-07'),
('2024-11-24-debf0930', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'mae', '27.750062791233518', '6.799532048518131e-08'),
('2024-11-24-debf0930', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'mase', '0.26986647442788636', '-5.093017119151e-08'),
('2024-11-24-debf0930', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'wape', '0.17024578399529766', '6.799532048518131e-08'),
('2024-11-24-debf0930', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'bias', '24.499937221054466', '-6.881566538829986e-07'),
('2024-11-24-debf0930', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'coverage_80', '0.5', NULL),
('2024-11-24-debf0930', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'coverage_95', '1.0', NULL),
('2024-11-24-debf0930', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'scaled_crps', '0.151690172894421', NULL);

CREATE TABLE changes(load_id INTEGER NOT NULL, series_no INTEGER NOT NULL, period DATE NOT NULL, "value" DOUBLE, removed BOOLEAN NOT NULL);
INSERT INTO "changes" VALUES
('1', '0', '2023-12-31', '183.0', 'false'),
('1', '0', '2024-01-28', '177.0', 'false'),
('1', '0', '2024-02-25', '219.0', 'false'),
('1', '0', '2024-03-31', '119.0', 'false'),
('1', '0', '2024-04-28', '120.0', 'false'),
('1', '0', '2024-05-26', '143.0', 'false'),
('1', '0', '2024-06-30', '119.0', 'false'),
('1', '0', '2024-07-28', '117.0', 'false'),
('1', '0', '2024-08-25', '148.0', 'false'),
('1', '0', '2024-09-29', '178.0', 'false'),
('1', '0', '2024-10-27', '179.0', 'false'),
('1', '0', '2024-11-24', '227.0', 'false'),
('1', '1', '2023-12-31', '120.0', 'false'),
('1', '1', '2024-01-28', '79.0', 'false'),
('1', '1', '2024-02-25', '98.0', 'false'),
('1', '1', '2024-03-31', '79.0', 'false'),
('1', '1', '2024-04-28', '80.0', 'false'),
('1', '1', '2024-05-26', '98.0', 'false'),
('1', '1', '2024-06-30', '80.0', 'false'),
('1', '1', '2024-07-28', '80.0', 'false'),
('1', '1', '2024-08-25', '152.0', 'false'),
('1', '1', '2024-09-29', '121.0', 'false'),
('1', '1', '2024-10-27', '121.0', 'false'),
('1', '1', '2024-11-24', '99.0', 'false');

CREATE TABLE driver_changes(load_id INTEGER NOT NULL, driver VARCHAR NOT NULL, series_no INTEGER NOT NULL, period DATE NOT NULL, "value" DOUBLE);
INSERT INTO "driver_changes" VALUES
('1', 'promo', '0', '2023-12-31', '1.0'),
('1', 'promo', '0', '2024-01-28', '1.0'),
('1', 'promo', '0', '2024-02-25', '1.0'),
('1', 'promo', '0', '2024-03-31', '0.0'),
('1', 'promo', '0', '2024-04-28', '0.0'),
('1', 'promo', '0', '2024-05-26', '0.0'),
('1', 'promo', '0', '2024-06-30', '0.0'),
('1', 'promo', '0', '2024-07-28', '0.0'),
('1', 'promo', '0', '2024-08-25', '0.0'),
('1', 'promo', '0', '2024-09-29', '1.0'),
('1', 'promo', '0', '2024-10-27', '1.0'),
('1', 'promo', '0', '2024-11-24', '1.0'),
('1', 'promo', '0', '2024-12-29', '1.0'),
('1', 'promo', '1', '2023-12-31', '1.0'),
('1', 'promo', '1', '2024-01-28', '0.0'),
('1', 'promo', '1', '2024-02-25', '0.0'),
('1', 'promo', '1', '2024-03-31', '0.0'),
('1', 'promo', '1', '2024-04-28', '0.0'),
('1', 'promo', '1', '2024-05-26', '0.0'),
('1', 'promo', '1', '2024-06-30', '0.0'),
('1', 'promo', '1', '2024-07-28', '0.0'),
('1', 'promo', '1', '2024-08-25', '1.0'),
('1', 'promo', '1', '2024-09-29', '1.0'),
('1', 'promo', '1', '2024-10-27', '1.0'),
('1', 'promo', '1', '2024-11-24', '0.0'),
('1', 'promo', '1', '2024-12-29', '1.0');

CREATE TABLE effects(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, kind VARCHAR NOT NULL, "name" VARCHAR NOT NULL, change VARCHAR NOT NULL, effect DOUBLE NOT NULL, description VARCHAR NOT NULL);
INSERT INTO "effects" VALUES
('2024-11-24-debf0930', 'total', 'driver', 'promo', 'on', '0.0', 'promo: +0.0%'),
('2024-11-24-debf0930', 'product=Bikes', 'driver', 'promo', 'on', '0.0', 'promo: +0.0%'),
('2024-11-24-debf0930', 'product=Skis', 'driver', 'promo', 'on', '0.0', 'promo: +0.0%');

CREATE TABLE fits("key" BLOB NOT NULL, payload BLOB NOT NULL, load_id INTEGER NOT NULL);
INSERT INTO "fits" VALUES
('\x0Dr\xDD\x04\xDENn\x1E;\xE3)I\xE8\xC2\xFF\xD2', '[1, 2, \x22ETS(M,N,N)\x22, \x22\x22]\x0A\xF5+\x8B\x00\x00@^@\x00\x00\x00\x00\x00\x00\xF0?\x9B\xE77\xB6\xD7\xDD\x0E@\xECoIW\xF3\x7FD\xC0I\x043\xA2\xE3\xD0\x04@\xD3lJ\xC6\xC0\xD8\x04\xC0O\xC4\xBF\xC4\xDC\xFD\xEF?B\x02\x8D\xE90\x99\xF9\xBF.Q\x19\xFB\xF1\x98\xF9?jo\x9E8,\xF8$?\xCA\xAB\xF2\xCC\xCC\xCCD@\x9E\x9F|:\x1E\x11\xE3\xBF\xAD\xAB\xF9N9=\x0F\xBF', '1'),
('\xF8\x18\xEB\xF0\x1C_\xF5\x8D\x0D\x96#\xBB\xA5t\x1E\xA4', 'MNNN', '1'),
('\x0E\xF8\xFA\x83\xBA\xBB\xA9\xC9\xE01\x078\xCA\x07V\xEE', '[1, 2, \x22ETS(M,N,N)\x22, \x22\x22]\x0Ah\x9A]\x96\xFF\xBFr@\x00\x00\x00\x00\x00\x00\xF0?\xF9J\xC6\x0E\xFDt\x10@\xD1\xEF\xA9\x85\xF2\x7FG\xC0\xEC\xBCha\x5C\xC5=\xC0\xB3-\x97\xB9\x9A<<\xC0\x0E\xEE\xD3Qp\xF4\xFF?]hZ\xB2\x98\xCC\x1C\xC0\xCF\xCD$+\x10\xCC\x18@w\xE6D\x1Dw\xFD\xFF\xBF\xCC\x0AGs\xF9\x7FE@B\xC7.\xE9\x8C\x80M@\x12\xB4\x97\xA0+\x18\xF0?', '1'),
('*$\x98R\x93\x9E,\x16x\x87R\xA6L\xF3\xF2\xB8', 'MNNN', '1'),
('U\x82\x02\x9F|f\xAB\xC8\x1D\x10c\xF5\xBA\xCC\xF3W', '[1, 2, \x22ETS(A,N,N)\x22, \x22\x22]\x0A\xFC\x88\xA4-\xFF_f@\x00\x00\x00\x00\x00\x00\xF0?\x14\x8E\x9C\xFD\xD15\xA9?I\xC2F\xA9\xFE\xFF\x17\xC0\x94B\xB0o\xBC/@\xC0\xF8A%\xA3\x82\xA19\xC0\x87\x85N\x9A\x02\xEB\xEF?\xA9\xEBL/Lf\x16\xC0\xEB\xF2ZO\xD3e\x12@\xCF\xDD\xCC\xB8\x1C\xFE\xFF\xBF\xC9I/Q\x94e\xF6??M,^\xD1\xCCM@\xDB\x8Dolj\x18\xF0?', '1'),
('\xC4\xC4V\xC3\x8B\xECV.\xE5m\x10\x9D\x8C{\x0B\x17', 'ANNN', '1'),
('\x0F\xAC\xA8\xD7$\x8B_@5\xB4\xAEcN\xCB\xD0z', '[1, 2, \x22ETS(A,N,N)\x22, \x22\x22]\x0A\x92h?Q}`W@\x00\x00\x00\x00\x00\x00\xF0?as\x5C\xF8\x0E~:@\xE9J\xF4D=\x05-\xC0\x27\xBC\x82\xC3\xC3\xF9#\xC0W~\x1F+\xFC\x03-\xC0\x01Ts\xFA=\x03+\xC0\xCA&\xA4#\xC05.\xC0\x5C\xF2\xCF\xF6\xC6\x01+\xC0<\x98\xAE\xF8\x15\x01+\xC0<S\x8B\x10g\x19<@\xE0\x17\xB7U\x15\x7F;@T\xEE`\x22a~;@\xD2\xAA\x07\xA9?\x9E,\xC0', '1'),
('\x93\x0D\xBEX\x08g\xF8(\xF8=\xA8}Wff\xD2', 'ANNN', '1'),
('b\x05\xE5\x06q\xE5IU\x86\xC1\xD9F;\x00RS', '[1, 2, \x22ETS(A,N,N)\x22, \x22\x22]\x0AZ\xAA\xE7\x101\xB3f@\x00\x00\x00\x00\x00\x00\xF0?\xEC\xEBpW,\xDF\xB9\xBF\x96\xA4j\x9E\x02\x00\x18\xC0&\xB9\xE3\x8E\xBE\x0B@\xC0\xFE\xDA\x80\x80|\xE99\xC0\xC2\x93\xB1<\xC6\xEA\xEF?7\x12\xA0DLf\x16\xC0\xC7\xBB`\x91\xD3e\x12@\x5CGU\x1A\x1E\xFE\xFF\xBF\x1Dw^\xBF\x94e\xF6?\x88o\x0Be\xD1\xCCM@\x8A\xA8\xE2\xB8i\x18\xF0?\xEB\xA1OG\x01\xCD\x04@', '1'),
('\x89t\xD20\x86\xDD\xF6\xD0{s\x0F\x8Em\xDA>\x04', 'ANNN', '1'),
('f\xE5\xA7\xFAS\x13\xC8\xB72g\xA3@\xA5\xA8\xCF\x8C', '[1, 2, \x22ETS(M,N,N)\x22, \x22\x22]\x0Al\xB4A\xDA\xDCLp@\x00\x00\x00\x00\x00\x00\xF0?\xCD\xD6w\xD5\xE8\xD7\x13@\x0CdK\xB3\xEF\x7FG\xC0\xABu\x905,\x93;\xC0\xEB\x82\xC8\x84\xBCn>\xC09la)\x89\xF3\xFF?\xD7`\xA1\x8D\x98\xCC\x1C\xC0\x81G\x06\x22\x10\xCC\x18@\x9E{\xA34v\xFD\xFF\xBF\xEB\x84\xD7v\xF9\x7FE@N\xF8x\xE7\x8C\x80M@\xBC E,+\x18\xF0?\xA4.x]\x96\x99C\xC0', '1'),
(',7\xDC\xD5\xBB\xAB\x8B\xD5\x1F\xF9g3\x05\x16\x90\xDB', 'MNNN', '1');

CREATE TABLE flags(run_id VARCHAR NOT NULL, "level" VARCHAR NOT NULL, series_id VARCHAR, period DATE, kind VARCHAR NOT NULL, detail VARCHAR NOT NULL, magnitude DOUBLE NOT NULL, last_period DATE);
INSERT INTO "flags" VALUES
('2024-11-24-debf0930', 'total', 'total', '2024-02-25', 'ignored', 'The models did not learn from 2024-02-25, as `ignore` asks.', '317.0', NULL);

CREATE TABLE forecasts(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, period DATE NOT NULL, step INTEGER NOT NULL, forecast DOUBLE, base_forecast DOUBLE, mint_forecast DOUBLE, lower DOUBLE[] NOT NULL, upper DOUBLE[] NOT NULL);
INSERT INTO "forecasts" VALUES
('2024-11-24-debf0930', 'total', '2024-12-29', '1', '267.13403204617845', '260.80391908327033', NULL, '[223.63454199437783, 207.94174065354]', '[320.28740102217523, 361.511309438476]'),
('2024-11-24-debf0930', 'product=Bikes', '2024-12-29', '1', '177.63438448849297', '181.59973950621753', NULL, '[155.45311987293556, 141.3356118828246]', '[188.04820160624263, 245.0420947212119]'),
('2024-11-24-debf0930', 'product=Skis', '2024-12-29', '1', '89.49964755768548', '93.5076487654899', NULL, '[63.857448847720875, 55.52377368859648]', '[121.71789479289687, 133.9816794948804]');

CREATE TABLE format("version" INTEGER);
INSERT INTO "format" VALUES
('3');

CREATE TABLE hierarchy(formula VARCHAR NOT NULL, unit VARCHAR NOT NULL, weekday INTEGER NOT NULL);
INSERT INTO "hierarchy" VALUES
('product', 'week', '6');

CREATE TABLE loads(load_id INTEGER PRIMARY KEY, loaded_at TIMESTAMP NOT NULL, "source" VARCHAR NOT NULL, digest VARCHAR NOT NULL, calendar VARCHAR, subtotals VARCHAR[][]);
INSERT INTO "loads" VALUES
('1', '2026-12-20 21:34:47.439325', 's.csv', '6cf59a56b3a1c55afc9171b7bda2851d', '{"unit": "week", "weekday": 6, "step": 1, "offset": 0, "week_years": {"weeks": [4, 4, 5, 4, 4, 5, 4, 4, 5, 4, 4, 5], "weekday": 6, "month": 1, "shift": -6, "long": -1}}', '[]');

CREATE TABLE models(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, base_model VARCHAR NOT NULL, description VARCHAR NOT NULL);
INSERT INTO "models" VALUES
('2024-11-24-debf0930', 'total', 'ets', 'No trend; no season; errors in proportion to the level: ETS(M,N,N).'),
('2024-11-24-debf0930', 'product=Bikes', 'ets', 'No trend; no season; errors of one size: ETS(A,N,N).'),
('2024-11-24-debf0930', 'product=Skis', 'ets', 'No trend; no season; errors of one size: ETS(A,N,N).');

CREATE TABLE nodes(series_id VARCHAR NOT NULL, "level" VARCHAR NOT NULL, level_no INTEGER NOT NULL, labels VARCHAR[] NOT NULL);
INSERT INTO "nodes" VALUES
('total', 'total', '0', '[NULL]'),
('product=Bikes', 'product', '1', '[Bikes]'),
('product=Skis', 'product', '1', '[Skis]');

CREATE TABLE paths(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, period DATE NOT NULL, path_values DOUBLE[] NOT NULL);
INSERT INTO "paths" VALUES
('2024-11-24-debf0930', 'total', '2024-12-29', '[308.4756026163017, 265.01913870984464]'),
('2024-11-24-debf0930', 'product=Bikes', '2024-12-29', '[182.1001631960396, 187.60655380730367]'),
('2024-11-24-debf0930', 'product=Skis', '2024-12-29', '[126.37543942026213, 77.41258490254097]');

CREATE TABLE runs(run_id VARCHAR PRIMARY KEY, run_no INTEGER NOT NULL, kind VARCHAR NOT NULL, status VARCHAR NOT NULL, "error" VARCHAR, origin DATE, load_id INTEGER, started_at TIMESTAMP NOT NULL, finished_at TIMESTAMP, base_model VARCHAR, "method" VARCHAR, choice VARCHAR, interval_levels INTEGER[] NOT NULL, notes VARCHAR[] NOT NULL, settings VARCHAR NOT NULL, versions VARCHAR NOT NULL, data_digest VARCHAR, fingerprint VARCHAR, mlflow_run_id VARCHAR, prefect_flow_run_id VARCHAR);
INSERT INTO "runs" VALUES
('2024-11-24-debf0930', '1', 'forecast', 'succeeded', NULL, '2024-11-24', '1', '2026-12-20 21:34:47.452347', '2026-12-20 21:34:50.664582', 'ets', 'guard-shrink', NULL, '[80, 95]', '[''Read the dates as 4-4-5 periods, in which a year ends on the last Saturday of December. If a 53rd week is due elsewhere, set --year-start. Each period is published under its first day.'', ''The backtest takes promo as known ahead, so it does not count the error of a plan.'']', '{"data":"s.csv","time":["end"],"value":"sales","hierarchy":"product","freq":null,"year_start":null,"append":false,"duplicates":"error","gaps":"zero","totals":"drop","exclude":{},"encoding":null,"delimiter":null,"decimal":null,"date_format":null,"timezone":null,"sheet":null,"table":null,"origin":null,"horizon":1,"models":["ets"],"base_model":null,"reselect":null,"detect":true,"ignore":[{"from":["2024-03-01"]}],"holidays":null,"events":null,"drivers":["promo"],"method":"guard-shrink","p":1.5,"quantile":0.5,"proportions":"forecast","middle":1,"nonnegative":null,"overrides":null,"backtest":1,"compare":[],"intervals":[80,95],"paths":2,"seed":0,"lag":1,"retries":12,"retry_seconds":3600.0,"workspace":"out","jobs":null,"dask":null,"experiment":"rome"}', '{"rome-forecast": "0.1.0", "statsforecast": "2.1.1", "numpy": "2.4.6", "scipy": "1.17.1", "duckdb": "2.0.1", "holidays": "0.111"}', '6cf59a56b3a1c55afc9171b7bda2851d', '78357d5f80bc9faddd82be99897015b7', '9468b4cae3d74040a007430cee56b46a', '8764e68f-ce9a-4391-bbb8-7b701b90b7de');

CREATE TABLE scales(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, scale DOUBLE NOT NULL);
INSERT INTO "scales" VALUES
('2024-11-24-debf0930', 'total', '261.3333333333333'),
('2024-11-24-debf0930', 'product=Bikes', '160.75'),
('2024-11-24-debf0930', 'product=Skis', '100.58333333333333');

CREATE TABLE series(series_no INTEGER NOT NULL, labels VARCHAR[] NOT NULL);
INSERT INTO "series" VALUES
('0', '[Bikes]'),
('1', '[Skis]');
