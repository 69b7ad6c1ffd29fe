-- A warehouse as format 3 wrote it, from generated data: 4-4-5 periods, a driver and a budget.
-- Never edit it.

CREATE TABLE accuracy(run_id VARCHAR NOT NULL, "source" VARCHAR NOT NULL, base_model VARCHAR NOT NULL, "method" VARCHAR NOT NULL, "level" VARCHAR NOT NULL, steps VARCHAR NOT NULL, metric VARCHAR NOT NULL, "value" DOUBLE NOT NULL, pct_vs_base DOUBLE);
INSERT INTO "accuracy" VALUES
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'base', 'total', '1', 'rmse', '1.0939329766122228', '0.0'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'base', 'total', '1-2', 'rmse', '2.781133637791265', '0.0'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'base', 'product', '1', 'rmse', '1.8545732271062827', '0.0'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'base', 'product', '1-2', 'rmse', '1.863516029103881', '0.0'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'rmse', '1.1159560687087833', '2.0132030542459045'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'rmse', '2.7659367031145585', '-0.5464295016321397'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'mae', '2.4325082250944945', '-0.14043482867815982'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'mase', '0.04162580919947798', '-0.14043482867817092'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'wape', '0.006127224748348852', '-0.14043482867815982'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'bias', '1.3165521563857112', '-1.895980487262705'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'coverage_80', '1.0', NULL),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'coverage_95', '1.0', NULL),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'scaled_crps', '0.005604865263684042', NULL),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'rmse', '1.812625306952787', '-2.2618637830196464'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'rmse', '1.8467386016610157', '-0.9003103370639254'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'mae', '1.799568843562021', '-0.5804552505345395'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'mase', '0.049957129930338184', '-0.8523831956626204'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'wape', '0.009065838002831339', '-0.5804552505345506'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'bias', '0.6582760781928485', '4.199480909551001'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'coverage_80', '1.0', NULL),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'coverage_95', '1.0', NULL),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'scaled_crps', '0.006927067212475247', NULL),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'ls-ols', 'total', '1', 'rmse', '1.131140073947961', '3.401222755983091'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'ls-ols', 'total', '1-2', 'rmse', '2.7783190804243203', '-0.10120180234057807'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'ls-ols', 'product', '1', 'rmse', '1.8428160645532448', '-0.6339551537354438'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'ls-ols', 'product', '1-2', 'rmse', '1.8652897227483989', '0.09517995106116395'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'bottom-up', 'total', '1', 'rmse', '1.2055542686193803', '10.203668267944078'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'bottom-up', 'total', '1-2', 'rmse', '2.7735540154096388', '-0.27253715098876086'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'bottom-up', 'product', '1', 'rmse', '1.8545732271062827', '0.0'),
('2024-10-27-dc3eaef6', 'backtest', 'ets', 'bottom-up', 'product', '1-2', 'rmse', '1.863516029103881', '0.0');

CREATE TABLE changes(load_id INTEGER NOT NULL, series_no INTEGER NOT NULL, period DATE NOT NULL, "value" DOUBLE, removed BOOLEAN NOT NULL);
INSERT INTO "changes" VALUES
('1', '0', '2023-01-29', '153.0', 'false'),
('1', '0', '2023-02-26', '240.0', 'false'),
('1', '0', '2023-03-26', '296.0', 'false'),
('1', '0', '2023-04-30', '236.0', 'false'),
('1', '0', '2023-05-28', '149.0', 'false'),
('1', '0', '2023-06-25', '188.0', 'false'),
('1', '0', '2023-07-30', '147.0', 'false'),
('1', '0', '2023-08-27', '149.0', 'false'),
('1', '0', '2023-09-24', '187.0', 'false'),
('1', '0', '2023-10-29', '152.0', 'false'),
('1', '0', '2023-11-26', '151.0', 'false'),
('1', '0', '2023-12-24', '302.0', 'false'),
('1', '0', '2024-01-28', '148.0', 'false'),
('1', '0', '2024-02-25', '239.0', 'false'),
('1', '0', '2024-03-24', '190.0', 'false'),
('1', '0', '2024-04-28', '247.0', 'false'),
('1', '0', '2024-05-26', '146.0', 'false'),
('1', '0', '2024-06-23', '193.0', 'false'),
('1', '0', '2024-07-28', '246.0', 'false'),
('1', '0', '2024-08-25', '152.0', 'false'),
('1', '0', '2024-09-22', '302.0', 'false'),
('1', '0', '2024-10-27', '238.0', 'false'),
('1', '1', '2023-01-29', '147.0', 'false'),
('1', '1', '2023-02-26', '89.0', 'false'),
('1', '1', '2023-03-26', '117.0', 'false'),
('1', '1', '2023-04-30', '140.0', 'false'),
('1', '1', '2023-05-28', '89.0', 'false'),
('1', '1', '2023-06-25', '183.0', 'false'),
('1', '1', '2023-07-30', '90.0', 'false'),
('1', '1', '2023-08-27', NULL, 'false'),
('1', '1', '2023-09-24', '113.0', 'false'),
('1', '1', '2023-10-29', '89.0', 'false'),
('1', '1', '2023-11-26', '143.0', 'false'),
('1', '1', '2023-12-24', '176.0', 'false'),
('1', '1', '2024-01-28', '88.0', 'false'),
('1', '1', '2024-02-25', '146.0', 'false'),
('1', '1', '2024-03-24', '182.0', 'false'),
('1', '1', '2024-04-28', '92.0', 'false'),
('1', '1', '2024-05-26', '142.0', 'false'),
('1', '1', '2024-06-23', '116.0', 'false'),
('1', '1', '2024-07-28', '143.0', 'false'),
('1', '1', '2024-08-25', '93.0', 'false'),
('1', '1', '2024-09-22', '112.0', 'false'),
('1', '1', '2024-10-27', '142.0', 'false');

CREATE TABLE driver_changes(load_id INTEGER NOT NULL, driver VARCHAR NOT NULL, series_no INTEGER NOT NULL, period DATE NOT NULL, "value" DOUBLE);
INSERT INTO "driver_changes" VALUES
('1', 'promo', '0', '2023-01-29', '0.0'),
('1', 'promo', '0', '2023-02-26', '1.0'),
('1', 'promo', '0', '2023-03-26', '1.0'),
('1', 'promo', '0', '2023-04-30', '1.0'),
('1', 'promo', '0', '2023-05-28', '0.0'),
('1', 'promo', '0', '2023-06-25', '0.0'),
('1', 'promo', '0', '2023-07-30', '0.0'),
('1', 'promo', '0', '2023-08-27', '0.0'),
('1', 'promo', '0', '2023-09-24', '0.0'),
('1', 'promo', '0', '2023-10-29', '0.0'),
('1', 'promo', '0', '2023-11-26', '0.0'),
('1', 'promo', '0', '2023-12-24', '1.0'),
('1', 'promo', '0', '2024-01-28', '0.0'),
('1', 'promo', '0', '2024-02-25', '1.0'),
('1', 'promo', '0', '2024-03-24', '0.0'),
('1', 'promo', '0', '2024-04-28', '1.0'),
('1', 'promo', '0', '2024-05-26', '0.0'),
('1', 'promo', '0', '2024-06-23', '0.0'),
('1', 'promo', '0', '2024-07-28', '1.0'),
('1', 'promo', '0', '2024-08-25', '0.0'),
('1', 'promo', '0', '2024-09-22', '1.0'),
('1', 'promo', '0', '2024-10-27', '1.0'),
('1', 'promo', '0', '2024-11-24', '0.0'),
('1', 'promo', '0', '2024-12-22', '0.0'),
('1', 'promo', '1', '2023-01-29', '1.0'),
('1', 'promo', '1', '2023-02-26', '0.0'),
('1', 'promo', '1', '2023-03-26', '0.0'),
('1', 'promo', '1', '2023-04-30', '1.0'),
('1', 'promo', '1', '2023-05-28', '0.0'),
('1', 'promo', '1', '2023-06-25', '1.0'),
('1', 'promo', '1', '2023-07-30', '0.0'),
('1', 'promo', '1', '2023-08-27', '1.0'),
('1', 'promo', '1', '2023-09-24', '0.0'),
('1', 'promo', '1', '2023-10-29', '0.0'),
('1', 'promo', '1', '2023-11-26', '1.0'),
('1', 'promo', '1', '2023-12-24', '1.0'),
('1', 'promo', '1', '2024-01-28', '0.0'),
('1', 'promo', '1', '2024-02-25', '1.0'),
('1', 'promo', '1', '2024-03-24', '1.0'),
('1', 'promo', '1', '2024-04-28', '0.0'),
('1', 'promo', '1', '2024-05-26', '1.0'),
('1', 'promo', '1', '2024-06-23', '0.0'),
('1', 'promo', '1', '2024-07-28', '1.0'),
('1', 'promo', '1', '2024-08-25', '0.0'),
('1', 'promo', '1', '2024-09-22', '0.0'),
('1', 'promo', '1', '2024-10-27', '1.0'),
('1', 'promo', '1', '2024-11-24', '0.0'),
('1', 'promo', '1', '2024-12-22', '0.0');

CREATE TABLE effects(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, kind VARCHAR NOT NULL, "name" VARCHAR NOT NULL, change VARCHAR NOT NULL, effect DOUBLE NOT NULL, description VARCHAR NOT NULL);
INSERT INTO "effects" VALUES
('2024-10-27-dc3eaef6', 'total', 'driver', 'promo', 'on', '0.5910410799840856', 'promo: +59%'),
('2024-10-27-dc3eaef6', 'product=Bikes', 'driver', 'promo', 'on', '0.591324054838145', 'promo: +59%'),
('2024-10-27-dc3eaef6', 'product=Skis', 'driver', 'promo', 'on', '0.5913239896285866', 'promo: +59%');

CREATE TABLE fits("key" BLOB NOT NULL, payload BLOB NOT NULL, load_id INTEGER NOT NULL);
INSERT INTO "fits" VALUES
('\x97\x90\xEAq\x16\xF0\xA1H-\xB8\x01\xF2\xD5\x03\xF9=', '[2, 2, \x22ETS(A,N,N)\x22, \x22\x22]\x0A\x1D\xD8\x0F\x16\x06\x27n@\x1D\xD8\x0F\x16\x06\x27n@\x00\x00\x00\x00\x00\x00\xF0?.C\x1C\xEB\xE26\x1A?\x8F\xCA\xBD\x0C\xFE\xB3\x10@Dm\x14P\x98\xCA\xE9\xBF\xC0\x80\x9D\xDE&\xD6\xB6\xBF\xAE1\x1APg\x8E\x13\xC0\x94\x13\x01\x9C4\xC1\x09\xC0\xA2\x9723\x844\xFA?\x86\x16m\xD6p\xE0\x10\xC0\xD3q\xB5@\xBC\x05\xFB\xBF\xFEd1\xF2W\x7F\xF3\xBF\xD2\xE6\xEA\xAD\xBE\xF6\xCB\xBF\xC3\x97\xE1\xA4\xCF\x0B\xE4\xBF1\xFE\xD3)\xD6\xAD\xEB\xBF\xAB3&/\x89\xDF\x14\xC0\x01\x07\xC1\xAC\x87\xA2\xE8?\xA2\xB6\xC9I\xD2|\x03@^Vz\x90\xF0P\x19@tC\x11\x92\xCE\x99\x15\xC0|\xC4?\x00`\xED\x17@\xA4>\xF5\xE4\x8DC\x0A@\xD4\xD4\xF1\xBB@?\x0E@', '1'),
('\xDD:\x85\x04E\xB7T\x83,\xCF\x02c%2\xF4\x11', 'ANNN', '1');

CREATE TABLE flags(run_id VARCHAR NOT NULL, "level" VARCHAR NOT NULL, series_id VARCHAR, period DATE, kind VARCHAR NOT NULL, detail VARCHAR NOT NULL, magnitude DOUBLE NOT NULL, last_period DATE);
INSERT INTO "flags" VALUES
('2024-10-27-dc3eaef6', 'product', 'product=Bikes', '2024-10-27', 'override', 'FY2025 Q4 pinned at 700; it would have been 577.', '123.00227787486881', '2024-12-22'),
('2024-10-27-dc3eaef6', 'product', 'product=Skis', '2023-08-27', 'unknown_value', '1 4-4-5 period unknown: interpolated for fitting, and not scored.', '124.25', NULL);

CREATE TABLE forecasts(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, period DATE NOT NULL, step INTEGER NOT NULL, forecast DOUBLE, base_forecast DOUBLE, mint_forecast DOUBLE, lower DOUBLE[] NOT NULL, upper DOUBLE[] NOT NULL, before_overrides DOUBLE);
INSERT INTO "forecasts" VALUES
('2024-10-27-dc3eaef6', 'total', '2024-11-24', '1', '295.7557963389866', '241.10359772281024', NULL, '[292.05036652210964, 289.6239268700185]', '[299.6682004518116, 302.90661926781104]', '241.08796098602417'),
('2024-10-27-dc3eaef6', 'total', '2024-12-22', '2', '369.6874448900793', '301.3794971535128', NULL, '[365.5309788157694, 362.76610061215405]', '[373.8745921236519, 377.34799193082597]', '301.3530023681729'),
('2024-10-27-dc3eaef6', 'product=Bikes', '2024-11-24', '1', '205.3339203909892', '150.65824399759563', NULL, '[203.05143152945357, 200.7003433084118]', '[207.7580896003847, 210.57320567895383]', '150.66608503802675'),
('2024-10-27-dc3eaef6', 'product=Bikes', '2024-12-22', '2', '256.66607960901086', '188.32280499699453', NULL, '[254.24191039961528, 251.42679432104615]', '[258.94856847054643, 261.2996566915882]', '188.33163708710444'),
('2024-10-27-dc3eaef6', 'product=Skis', '2024-11-24', '1', '90.42187594799742', '90.413257265908', NULL, '[88.19215335622224, 87.08340964987144]', '[92.84627709092112, 93.707509371985]', '90.42187594799742'),
('2024-10-27-dc3eaef6', 'product=Skis', '2024-12-22', '2', '113.02136528106846', '113.016571582385', NULL, '[110.22745514646525, 109.03693059969778]', '[115.98689499136411, 116.97720671289078]', '113.02136528106846');

CREATE TABLE format("version" INTEGER);
INSERT INTO "format" VALUES
('3');

CREATE TABLE hierarchy(formula VARCHAR NOT NULL, unit VARCHAR NOT NULL, weekday INTEGER NOT NULL);
INSERT INTO "hierarchy" VALUES
('product', 'week', '6');

CREATE TABLE loads(load_id INTEGER PRIMARY KEY, loaded_at TIMESTAMP NOT NULL, "source" VARCHAR NOT NULL, digest VARCHAR NOT NULL, calendar VARCHAR, subtotals VARCHAR[][]);
INSERT INTO "loads" VALUES
('1', '2026-12-21 02:41:53.228129', 's.csv', 'b2a2698f838eab88bdc82237bf6dda49', '{"unit": "week", "weekday": 6, "step": 1, "offset": 0, "week_years": {"weeks": [4, 4, 5, 4, 4, 5, 4, 4, 5, 4, 4, 5], "weekday": 6, "month": 2, "shift": -6, "long": -1}}', '[]');

CREATE TABLE models(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, base_model VARCHAR NOT NULL, description VARCHAR NOT NULL);
INSERT INTO "models" VALUES
('2024-10-27-dc3eaef6', 'total', 'ets', 'No trend; no season; errors of one size: ETS(A,N,N).'),
('2024-10-27-dc3eaef6', 'product=Bikes', 'ets', 'No trend; no season; errors of one size: ETS(A,N,N).'),
('2024-10-27-dc3eaef6', 'product=Skis', 'ets', 'No trend; no season; errors of one size: ETS(A,N,N).');

CREATE TABLE nodes(series_id VARCHAR NOT NULL, "level" VARCHAR NOT NULL, level_no INTEGER NOT NULL, labels VARCHAR[] NOT NULL);
INSERT INTO "nodes" VALUES
('total', 'total', '0', '[NULL]'),
('product=Bikes', 'product', '1', '[Bikes]'),
('product=Skis', 'product', '1', '[Skis]');

CREATE TABLE outlook(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, span VARCHAR NOT NULL, period DATE NOT NULL, "label" VARCHAR NOT NULL, actual DOUBLE NOT NULL, forecast DOUBLE, lower DOUBLE[] NOT NULL, upper DOUBLE[] NOT NULL);
INSERT INTO "outlook" VALUES
('2024-10-27-dc3eaef6', 'total', 'quarter', '2024-10-27', 'Quarter from 2024-10-27', '380.0', '665.443241229066', '[1041.3833601807196, 1039.2569931739795]', '[1048.405109372137, 1049.759584856336]'),
('2024-10-27-dc3eaef6', 'product=Bikes', 'quarter', '2024-10-27', 'Quarter from 2024-10-27', '238.0', '462.00000000000006', '[700.0, 700.0]', '[700.0, 700.0]'),
('2024-10-27-dc3eaef6', 'product=Skis', 'quarter', '2024-10-27', 'Quarter from 2024-10-27', '142.0', '203.44324122906588', '[341.3833601807197, 339.2569931739797]', '[348.4051093721371, 349.759584856336]'),
('2024-10-27-dc3eaef6', 'total', 'year', '2024-01-28', 'Year from 2024-01-28', '3357.0', '665.443241229066', '[4018.3833601807196, 4016.2569931739795]', '[4025.4051093721373, 4026.759584856336]'),
('2024-10-27-dc3eaef6', 'product=Bikes', 'year', '2024-01-28', 'Year from 2024-01-28', '2101.0', '462.00000000000006', '[2563.0, 2563.0]', '[2563.0, 2563.0]'),
('2024-10-27-dc3eaef6', 'product=Skis', 'year', '2024-01-28', 'Year from 2024-01-28', '1256.0', '203.44324122906588', '[1455.3833601807196, 1453.2569931739797]', '[1462.405109372137, 1463.759584856336]');

CREATE TABLE overrides(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, "label" VARCHAR NOT NULL, forecast DOUBLE NOT NULL, used BOOLEAN NOT NULL);
INSERT INTO "overrides" VALUES
('2024-10-27-dc3eaef6', 'product=Bikes', 'FY2025 Q4', '700.0', 'true');

CREATE TABLE paths(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, period DATE NOT NULL, path_values DOUBLE[] NOT NULL);
INSERT INTO "paths" VALUES
('2024-10-27-dc3eaef6', 'total', '2024-11-24', '[295.01626302261, 298.96870660009984]'),
('2024-10-27-dc3eaef6', 'product=Bikes', '2024-11-24', '[203.789887813787, 205.29229953201386]'),
('2024-10-27-dc3eaef6', 'product=Skis', '2024-11-24', '[91.22637520882303, 93.676407068086]'),
('2024-10-27-dc3eaef6', 'total', '2024-12-22', '[372.83769273916585, 368.9811186847469]'),
('2024-10-27-dc3eaef6', 'product=Bikes', '2024-12-22', '[258.210112186213, 256.7077004679861]'),
('2024-10-27-dc3eaef6', 'product=Skis', '2024-12-22', '[114.62758055295288, 112.27341821676077]');

CREATE TABLE runs(run_id VARCHAR PRIMARY KEY, run_no INTEGER NOT NULL, kind VARCHAR NOT NULL, status VARCHAR NOT NULL, "error" VARCHAR, origin DATE, load_id INTEGER, started_at TIMESTAMP NOT NULL, finished_at TIMESTAMP, base_model VARCHAR, "method" VARCHAR, choice VARCHAR, interval_levels INTEGER[] NOT NULL, notes VARCHAR[] NOT NULL, settings VARCHAR NOT NULL, versions VARCHAR NOT NULL, data_digest VARCHAR, fingerprint VARCHAR, mlflow_run_id VARCHAR, prefect_flow_run_id VARCHAR);
INSERT INTO "runs" VALUES
('2024-10-27-dc3eaef6', '1', 'forecast', 'succeeded', NULL, '2024-10-27', '1', '2026-12-21 02:41:53.249331', '2026-12-21 02:41:58.757785', 'ets', 'guard-shrink', NULL, '[80, 95]', '[''Read the dates as 4-4-5 periods, in which a year ends on the last Saturday of January. If a 53rd week is due elsewhere, set --year-start. Each period is published under its first day.'', Interpolated 1 period with an unknown value. They are not scored., ''The backtest takes promo as known ahead, so it does not count the error of a plan.'', ''Overrides: 1 used, 0 outside the periods forecast.'', ''In the overrides, FY2025 Q4 is 2024-10-27 to 2024-12-22, with any actuals so far.'']', '{"data":"s.csv","time":["period"],"value":"sales","hierarchy":"product","freq":null,"year_start":2,"append":false,"duplicates":"error","gaps":"zero","totals":"drop","exclude":{},"encoding":null,"delimiter":null,"decimal":null,"unknown":[],"date_format":null,"timezone":null,"sheet":null,"table":null,"origin":null,"horizon":2,"models":["ets"],"base_model":null,"reselect":null,"detect":true,"ignore":[],"holidays":null,"events":null,"drivers":["promo"],"method":"guard-shrink","p":1.5,"quantile":0.5,"proportions":"forecast","middle":1,"nonnegative":null,"temporal":null,"overrides":"plan.csv","backtest":1,"compare":["ls-ols"],"intervals":[80,95],"paths":2,"seed":0,"lag":1,"retries":12,"retry_seconds":3600.0,"workspace":"out","jobs":null,"dask":null,"experiment":"rome"}', '{"rome-forecast": "0.1.0", "statsforecast": "2.1.1", "numpy": "2.4.6", "scipy": "1.17.1", "duckdb": "2.0.1", "holidays": "0.111"}', 'b2a2698f838eab88bdc82237bf6dda49', 'd703d9790cb602323781cf6ba0042b4c', 'da95bc8c7a304c22bd7476723c511de8', '664514d1-febd-42db-8da1-2541e0ec476d');

CREATE TABLE scales(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, scale DOUBLE NOT NULL);
INSERT INTO "scales" VALUES
('2024-10-27-dc3eaef6', 'total', '72.05'),
('2024-10-27-dc3eaef6', 'product=Bikes', '43.4'),
('2024-10-27-dc3eaef6', 'product=Skis', '46.45');

CREATE TABLE series(series_no INTEGER NOT NULL, labels VARCHAR[] NOT NULL);
INSERT INTO "series" VALUES
('0', '[Bikes]'),
('1', '[Skis]');
