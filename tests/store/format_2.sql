-- A warehouse as format 2 wrote it, from generated data: one load and two runs. Never edit it.

CREATE TABLE accuracy(run_id VARCHAR NOT NULL, "source" VARCHAR NOT NULL, base_model VARCHAR NOT NULL, "method" VARCHAR NOT NULL, "level" VARCHAR NOT NULL, steps VARCHAR NOT NULL, metric VARCHAR NOT NULL, "value" DOUBLE NOT NULL, pct_vs_base DOUBLE);
INSERT INTO "accuracy" VALUES
('2024-06-01-b473b30f', 'live', 'mean', 'guard-shrink', 'total', '1', 'rmse', '77.73926174994017', '0.0041114357516969235'),
('2024-06-01-b473b30f', 'live', 'mean', 'guard-shrink', 'total', '1', 'mae', '77.73926174994017', '0.0041114357516969235'),
('2024-06-01-b473b30f', 'live', 'mean', 'guard-shrink', 'total', '1', 'mase', '0.12458329111291797', '0.0041114357516969235'),
('2024-06-01-b473b30f', 'live', 'mean', 'guard-shrink', 'total', '1', 'wape', '0.14799585316391292', '0.0041114357516969235'),
('2024-06-01-b473b30f', 'live', 'mean', 'guard-shrink', 'total', '1', 'bias', '77.73926174994017', '0.0041114357516969235'),
('2024-06-01-b473b30f', 'live', 'mean', 'guard-shrink', 'total', '1', 'coverage_80', '1.0', NULL),
('2024-06-01-b473b30f', 'live', 'mean', 'guard-shrink', 'total', '1', 'coverage_95', '1.0', NULL),
('2024-06-01-b473b30f', 'live', 'mean', 'guard-shrink', 'product', '1', 'rmse', '39.21593780655435', '-0.0020587077700695566'),
('2024-06-01-b473b30f', 'live', 'mean', 'guard-shrink', 'product', '1', 'mae', '38.86963087497003', '-0.0020641672953014556'),
('2024-06-01-b473b30f', 'live', 'mean', 'guard-shrink', 'product', '1', 'mase', '0.1241286170668964', '-0.002065757079416919'),
('2024-06-01-b473b30f', 'live', 'mean', 'guard-shrink', 'product', '1', 'wape', '0.1479958531639127', '-0.0020641672953014556'),
('2024-06-01-b473b30f', 'live', 'mean', 'guard-shrink', 'product', '1', 'bias', '38.86963087497003', '-0.0020641672953014556'),
('2024-06-01-b473b30f', 'live', 'mean', 'guard-shrink', 'product', '1', 'coverage_80', '1.0', NULL),
('2024-06-01-b473b30f', 'live', 'mean', 'guard-shrink', 'product', '1', 'coverage_95', '1.0', NULL),
('2024-06-01-b473b30f', 'live', 'mean', 'base', 'total', '1', 'rmse', '77.73606568154378', '0.0'),
('2024-06-01-b473b30f', 'live', 'mean', 'base', 'total', '1', 'mae', '77.73606568154378', '0.0'),
('2024-06-01-b473b30f', 'live', 'mean', 'base', 'total', '1', 'mase', '0.12457816916153225', '0.0'),
('2024-06-01-b473b30f', 'live', 'mean', 'base', 'total', '1', 'wape', '0.14798976865965538', '0.0'),
('2024-06-01-b473b30f', 'live', 'mean', 'base', 'total', '1', 'bias', '77.73606568154378', '0.0'),
('2024-06-01-b473b30f', 'live', 'mean', 'base', 'product', '1', 'rmse', '39.21674516473423', '0.0'),
('2024-06-01-b473b30f', 'live', 'mean', 'base', 'product', '1', 'mae', '38.870433225740214', '0.0'),
('2024-06-01-b473b30f', 'live', 'mean', 'base', 'product', '1', 'mase', '0.1241311813155622', '0.0'),
('2024-06-01-b473b30f', 'live', 'mean', 'base', 'product', '1', 'wape', '0.1479989081089713', '0.0'),
('2024-06-01-b473b30f', 'live', 'mean', 'base', 'product', '1', 'bias', '38.870433225740214', '0.0');

CREATE TABLE changes(load_id INTEGER NOT NULL, series_no INTEGER NOT NULL, period DATE NOT NULL, "value" DOUBLE, removed BOOLEAN NOT NULL);
INSERT INTO "changes" VALUES
('1', '0', '2023-11-01', '285.26', 'false'),
('1', '0', '2023-12-01', '320.98', 'false'),
('1', '0', '2024-01-01', '345.89', 'false'),
('1', '0', '2024-02-01', '340.55', 'false'),
('1', '0', '2024-03-01', '343.64', 'false'),
('1', '0', '2024-04-01', '326.57', 'false'),
('1', '0', '2024-05-01', '304.25', 'false'),
('1', '0', '2024-06-01', '270.42', 'false'),
('1', '1', '2023-11-01', '261.63', 'false'),
('1', '1', '2023-12-01', '293.51', 'false'),
('1', '1', '2024-01-01', '314.34', 'false'),
('1', '1', '2024-02-01', '333.23', 'false'),
('1', '1', '2024-03-01', '316.59', 'false'),
('1', '1', '2024-04-01', '301.91', 'false'),
('1', '1', '2024-05-01', '279.61', 'false'),
('1', '1', '2024-06-01', '254.86', 'false');

CREATE TABLE fits("key" BLOB NOT NULL, payload BLOB NOT NULL, load_id INTEGER NOT NULL);
INSERT INTO "fits" VALUES
('Z}h%n\x8E\x00\xA7o\xDFm\xC3\xEA]\xEB\x87', '[1, 2, \x22ETS(M,N,N)\x22, \x22\x22]\x0A\x13\x84qp\xD1=t@\x00\x00\x00\x00\x00\x00\xF0?\xD1%8\xD6DMC\xC0C\xA7E\x19\xD6\x09\x07\xC0\xC9\x12S\xD1\xCD\x076@Ma\xAE\xD3\x9A]5@\x88\xB8\xAF\xAEX_-@)\xEF2\xFC,\xA3\x05@\xD09`\x8B\x97\x9D3\xC0', '1'),
('ze\xAA \xB8\xE5\xEF\xB5\x97\xB2Gr\xF8\xED\xD9*', 'MNNN', '1'),
('\xC4\xFA\x80\xE6N^\xA9N\xD5\x851zG\xCD#\x8E', '[1, 2, \x22ETS(M,N,N)\x22, \x22\x22]\x0A\x81\x1CLs\xA1e\x83@\x00\x00\x00\x00\x00\x00\xF0?\xA6\xDD\xB2\xD2\x16tR\xC0e\xD2\x9Dzw\xD3\x18\xC0\xC6\xEA\xC3\xB2]\xC4C@\xF9\xA3\xC8\xA4\xDE\xD1C@6\x8F,*\xFAR=@#\x0D\x85&\xD1\x17\x1F@2[\x9Cl{lB\xC0', '1'),
('M\x00.~\xA5fN\x8C\x0C\xEAP\x84\xA96*\x8A', 'MNNN', '1'),
('\xFBY\xCAl\xA9\xB4h\xD3\x18\x92@}\x07\xAC\xB1J', '[1, 2, \x22ETS(M,N,N)\x22, \x22\x22]\x0A\x12`\x03vq\x8Dr@\x00\x00\x00\x00\x00\x00\xF0?\xA0\xAE\xBC\xC3\xE8\x9AA\xC0\x99T\x90X\x19\x9D\x0A\xC0\x8E\xBDg\x88\xED\x801@q/\x14x\x22F2@\x82h\x83\xC3\x9BF-@\xDA\xCFB\xD0:F\x14@T\xF8nd_;1\xC0', '1'),
('|P)Is\x9D\x03\xE4\xB0\x0A\x91:9\xF7D\x98', 'MNNN', '1'),
('\xC4Db\xACqKQ!\xEB<\x0B\x85L\xC7o%', '[1, 2, \x22ETS(M,N,N)\x22, \x22\x22]\x0AaX}\xBF\xEF\xD1s@\x00\x00\x00\x00\x00\x00\xF0?\x88\x0BD\xBCq\xDC?\xC0\x95\x12w\x9F\x87\xE5\x0E@\x86L\x98f\x8D\xC5<@\xA5u\x91\x1A\xDDA<@\x12\x9CA\xB9\x8CQ4@c\x97\x89\xE1M\xE3\x22@\xB9<\x93\x00\x05\xC1)\xC0\xC0BT{TZG\xC0', '1'),
('\x9An\x9E\xCC?\xE2g\x83M\xED\xAB\xFB\xA3\xBFH\xD6', 'MNNN', '1'),
('\xE3(\x17\x89\x9A\xFC\xC7?\xAF\xBA\xD1\x14\x9EX;q', '[1, 2, \x22ETS(M,N,N)\x22, \x22\x22]\x0A\xE0Sg\xF1\x87\x05\x83@\x00\x00\x00\x00\x00\x00\xF0?\x9A\xE2\xF1\x8D\x98\xE6N\xC0\xA3\xEB;\x86\xF67\x17@{;\xE5#\xA4\xC5I@\xD3+y\x9C\x80\xF2I@_\x9FEK~\xC3C@\xDC8\x8DV\x9F\xC73@+R\x17\xBE\x9A\xD78\xC0\x86\xEE\xE2\xB6\xDC\xDAT\xC0', '1'),
('\x90\x8EX1\xB7\x13\x92\xB0\x5CH\xEDz\x18\xBA\xDD\xDE', 'MNNN', '1'),
('\x19\xB7\xEC`\x1F\x8BC\x18\xBDu#\xC5u\x0E\xB3\xB8', '[1, 2, \x22ETS(A,N,N)\x22, \x22\x22]\x0A\xDD]\x27\xF9\xBC6r@\x00\x00\x00\x00\x00\x00\xF0?To\x22\xC6\x84\xCA=\xC0\x8D#\x80\x0E1\xBC\x00@\xB1_\x8C=\xF3\xEB6@;<\xB2\xC4[\xC97@\x92\xAD\xB7s\xA6[3@*\xE3\x98\xBF[\xF8$@c\xE2\xA2E\xC7\xA1\x27\xC0N\x96l\x1CKHB\xC0', '1'),
('\xB9/\x5C\xD3D\x1Fg;\xCD\x84\x00\xB8m\xDB}\xBA', 'ANNN', '1');

CREATE TABLE flags(run_id VARCHAR NOT NULL, "level" VARCHAR NOT NULL, series_id VARCHAR, period DATE, kind VARCHAR NOT NULL, detail VARCHAR NOT NULL, magnitude DOUBLE NOT NULL, last_period DATE);
INSERT INTO "flags" VALUES
('2024-05-01-f94b4999', 'total', 'total', '2024-02-01', 'ignored', 'The models did not learn from 2024-02 to 2024-03, as `ignore` asks.', '667.005', '2024-03-01'),
('2024-06-01-b473b30f', 'total', 'total', '2024-02-01', 'ignored', 'The models did not learn from 2024-02 to 2024-03, as `ignore` asks.', '667.005', '2024-03-01');

CREATE TABLE forecasts(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, period DATE NOT NULL, step INTEGER NOT NULL, forecast DOUBLE, base_forecast DOUBLE, mint_forecast DOUBLE, lower DOUBLE[] NOT NULL, upper DOUBLE[] NOT NULL);
INSERT INTO "forecasts" VALUES
('2024-05-01-f94b4999', 'total', '2024-06-01', '1', '603.0192617499401', '603.0160656815438', NULL, '[505.06537341644383, 470.2570189049556]', '[676.435568815183, 693.3514010053159]'),
('2024-05-01-f94b4999', 'product=Bikes', '2024-06-01', '1', '314.4897821892219', '314.49067573537155', NULL, '[263.172714977206, 244.93696447872495]', '[353.9020360022044, 363.45196456590395]'),
('2024-05-01-f94b4999', 'product=Skis', '2024-06-01', '1', '288.5294795607182', '288.5301907161089', NULL, '[241.8926584392378, 225.32005442623068]', '[322.19535348954355, 329.899436439412]'),
('2024-06-01-b473b30f', 'total', '2024-07-01', '1', '565.6938704235653', '565.727796309283', NULL, '[482.46134197434674, 459.5169230186263]', '[643.0660128949991, 666.2198754962982]'),
('2024-06-01-b473b30f', 'product=Bikes', '2024-07-01', '1', '293.1704435342734', '293.1605450501285', NULL, '[247.42431460207612, 236.7410867437204]', '[335.7879517627081, 348.5622992018497]'),
('2024-06-01-b473b30f', 'product=Skis', '2024-07-01', '1', '272.5234268892919', '272.51645551746776', NULL, '[236.05634846728765, 222.34968274493988]', '[307.202006620374, 317.5744252139777]');

CREATE TABLE format("version" INTEGER);
INSERT INTO "format" VALUES
('2');

CREATE TABLE hierarchy(formula VARCHAR NOT NULL, unit VARCHAR NOT NULL, weekday INTEGER NOT NULL);
INSERT INTO "hierarchy" VALUES
('product', 'month', '0');

CREATE TABLE loads(load_id INTEGER PRIMARY KEY, loaded_at TIMESTAMP NOT NULL, "source" VARCHAR NOT NULL, digest VARCHAR NOT NULL);
INSERT INTO "loads" VALUES
('1', '2026-12-20 07:51:58.443273', 'sales.csv', 'e74f4eb180bd6cb31f9f3dc489beb3a3');

CREATE TABLE models(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, base_model VARCHAR NOT NULL, description VARCHAR NOT NULL);
INSERT INTO "models" VALUES
('2024-05-01-f94b4999', 'total', 'ets', 'No trend; no season; errors in proportion to the level: ETS(M,N,N).'),
('2024-05-01-f94b4999', 'product=Bikes', 'ets', 'No trend; no season; errors in proportion to the level: ETS(M,N,N).'),
('2024-05-01-f94b4999', 'product=Skis', 'ets', 'No trend; no season; errors in proportion to the level: ETS(M,N,N).'),
('2024-05-01-f94b4999', 'total', 'bank', 'A trend of +2% a year; a season of 7% up and down, highest in February; on the data''s own scale.'),
('2024-05-01-f94b4999', 'product=Bikes', 'bank', 'A trend of +2% a year; a season of 7% up and down, highest in January; on the data''s own scale.'),
('2024-05-01-f94b4999', 'product=Skis', 'bank', 'A trend of +2% a year; a season of 7% up and down, highest in February; on the data''s own scale.'),
('2024-05-01-f94b4999', 'total', 'mean', 'The mean of ETS and the bank.'),
('2024-05-01-f94b4999', 'product=Bikes', 'mean', 'The mean of ETS and the bank.'),
('2024-05-01-f94b4999', 'product=Skis', 'mean', 'The mean of ETS and the bank.'),
('2024-06-01-b473b30f', 'total', 'ets', 'No trend; no season; errors in proportion to the level: ETS(M,N,N).'),
('2024-06-01-b473b30f', 'product=Bikes', 'ets', 'No trend; no season; errors in proportion to the level: ETS(M,N,N).'),
('2024-06-01-b473b30f', 'product=Skis', 'ets', 'No trend; no season; errors of one size: ETS(A,N,N).'),
('2024-06-01-b473b30f', 'total', 'bank', 'No trend; a season of 10% up and down, highest in February; on the data''s own scale.'),
('2024-06-01-b473b30f', 'product=Bikes', 'bank', 'A trend of -1% a year; a season of 11% up and down, highest in February; on the data''s own scale.'),
('2024-06-01-b473b30f', 'product=Skis', 'bank', 'No trend; a season of 10% up and down, highest in February; on the data''s own scale.'),
('2024-06-01-b473b30f', 'total', 'mean', 'The mean of ETS and the bank.'),
('2024-06-01-b473b30f', 'product=Bikes', 'mean', 'The mean of ETS and the bank.'),
('2024-06-01-b473b30f', 'product=Skis', 'mean', 'The mean of ETS and the bank.');

CREATE TABLE nodes(series_id VARCHAR NOT NULL, "level" VARCHAR NOT NULL, level_no INTEGER NOT NULL, labels VARCHAR[] NOT NULL);
INSERT INTO "nodes" VALUES
('total', 'total', '0', '[NULL]'),
('product=Bikes', 'product', '1', '[Bikes]'),
('product=Skis', 'product', '1', '[Skis]');

CREATE TABLE paths(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, period DATE NOT NULL, path_values DOUBLE[] NOT NULL);
INSERT INTO "paths" VALUES
('2024-05-01-f94b4999', 'total', '2024-06-01', '[611.2448716612785, 668.8856602284407]'),
('2024-05-01-f94b4999', 'product=Bikes', '2024-06-01', '[317.36218498603415, 349.35736698961296]'),
('2024-05-01-f94b4999', 'product=Skis', '2024-06-01', '[293.88268667524426, 319.5282932388277]'),
('2024-06-01-b473b30f', 'total', '2024-07-01', '[549.7565909767976, 544.7010344222824]'),
('2024-06-01-b473b30f', 'product=Bikes', '2024-07-01', '[285.45836298133753, 283.01196932183177]'),
('2024-06-01-b473b30f', 'product=Skis', '2024-07-01', '[264.2982279954601, 261.6890651004506]');

CREATE TABLE runs(run_id VARCHAR PRIMARY KEY, run_no INTEGER NOT NULL, kind VARCHAR NOT NULL, status VARCHAR NOT NULL, "error" VARCHAR, origin DATE, load_id INTEGER, started_at TIMESTAMP NOT NULL, finished_at TIMESTAMP, base_model VARCHAR, "method" VARCHAR, choice VARCHAR, interval_levels INTEGER[] NOT NULL, notes VARCHAR[] NOT NULL, settings VARCHAR NOT NULL, versions VARCHAR NOT NULL, data_digest VARCHAR, fingerprint VARCHAR, mlflow_run_id VARCHAR, prefect_flow_run_id VARCHAR);
INSERT INTO "runs" VALUES
('2024-05-01-f94b4999', '1', 'forecast', 'succeeded', NULL, '2024-05-01', '1', '2026-12-20 07:51:58.454458', '2026-12-20 07:52:01.994974', 'mean', 'guard-shrink', NULL, '[80, 95]', '[''Not used: \''region\''.'']', '{"data":"sales.csv","time":["month"],"value":"sales","hierarchy":"product","freq":null,"append":false,"duplicates":"error","gaps":"zero","totals":"drop","exclude":{},"encoding":null,"delimiter":null,"decimal":null,"date_format":null,"timezone":null,"sheet":null,"table":null,"origin":"2024-05","horizon":1,"models":["ets","bank"],"base_model":null,"reselect":null,"detect":true,"ignore":[{"from":["2024-02"],"to":["2024-03"]}],"method":"guard-shrink","p":1.5,"quantile":0.5,"proportions":"forecast","middle":1,"nonnegative":null,"overrides":null,"backtest":0,"compare":["ls-shrink","ls-wlsv","lad-ols"],"intervals":[80,95],"paths":2,"seed":0,"lag":1,"retries":12,"retry_seconds":3600.0,"workspace":"out","jobs":null,"dask":null,"experiment":"rome"}', '{"rome-forecast": "0.1.0", "statsforecast": "2.1.1", "numpy": "2.4.6", "scipy": "1.17.1", "duckdb": "2.0.1"}', 'f917658e048eac56fc3a244c65a1349a', 'ed7892ad37234fefef0e261a2de53c18', NULL, '0de90718-f885-4186-8b11-6e9869bb546e'),
('2024-06-01-b473b30f', '2', 'forecast', 'succeeded', NULL, '2024-06-01', '1', '2026-12-20 07:52:19.531695', '2026-12-20 07:52:22.938773', 'mean', 'guard-shrink', NULL, '[80, 95]', '[''Not used: \''region\''.'']', '{"data":"sales.csv","time":["month"],"value":"sales","hierarchy":"product","freq":null,"append":false,"duplicates":"error","gaps":"zero","totals":"drop","exclude":{},"encoding":null,"delimiter":null,"decimal":null,"date_format":null,"timezone":null,"sheet":null,"table":null,"origin":"2024-06","horizon":1,"models":["ets","bank"],"base_model":null,"reselect":null,"detect":true,"ignore":[{"from":["2024-02"],"to":["2024-03"]}],"method":"guard-shrink","p":1.5,"quantile":0.5,"proportions":"forecast","middle":1,"nonnegative":null,"overrides":null,"backtest":0,"compare":["ls-shrink","ls-wlsv","lad-ols"],"intervals":[80,95],"paths":2,"seed":0,"lag":1,"retries":12,"retry_seconds":3600.0,"workspace":"out","jobs":null,"dask":null,"experiment":"rome"}', '{"rome-forecast": "0.1.0", "statsforecast": "2.1.1", "numpy": "2.4.6", "scipy": "1.17.1", "duckdb": "2.0.1"}', 'e74f4eb180bd6cb31f9f3dc489beb3a3', 'c41611c4acc31f421cbfd049380d1676', NULL, '55784926-c973-4214-b49f-b7803d925e71');

CREATE TABLE series(series_no INTEGER NOT NULL, labels VARCHAR[] NOT NULL);
INSERT INTO "series" VALUES
('0', '[Bikes]'),
('1', '[Skis]');
