-- A warehouse as format 4 wrote it, from generated data: a stock-out, a successor, a planned
-- series, and a change with a note. Never edit it.

CREATE TABLE accuracy(run_id VARCHAR NOT NULL, "source" VARCHAR NOT NULL, base_model VARCHAR NOT NULL, "method" VARCHAR NOT NULL, "level" VARCHAR NOT NULL, steps VARCHAR NOT NULL, metric VARCHAR NOT NULL, "value" DOUBLE NOT NULL, pct_vs_base DOUBLE);
INSERT INTO "accuracy" VALUES
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'total', '1', 'rmse', '36.3629195281851', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'total', '1', 'mae', '36.3629195281851', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'total', '1', 'mase', '0.42331687460052503', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'total', '1', 'wape', '0.1035980613338607', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'total', '1', 'bias', '36.3629195281851', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'total', '1-2', 'rmse', '33.9550779556216', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'total', '1-2', 'mae', '33.8629195281851', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'total', '1-2', 'mase', '0.39421326575302795', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'total', '1-2', 'wape', '0.09579326599203707', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'total', '1-2', 'bias', '33.8629195281851', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'product', '1', 'rmse', '110.14487892943198', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'product', '1', 'mae', '78.95110987817853', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'product', '1', 'mase', '3.0111297681761733', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'product', '1', 'wape', '0.6719243393887534', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'product', '1', 'bias', '76.80245180580508', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'product', '1-2', 'rmse', '110.15917125891791', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'product', '1-2', 'mae', '79.45110987817853', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'product', '1-2', 'mase', '3.018515292548404', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'product', '1-2', 'wape', '0.6733144904930384', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'base', 'product', '1-2', 'bias', '76.30245180580508', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'rmse', '36.52852617519625', '0.45542725710674414'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'mae', '36.52852617519625', '0.45542725710674414'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'mase', '0.4252447750313882', '0.45542725710674414'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'wape', '0.10406987514300925', '0.45542725710674414'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'bias', '36.52852617519625', '0.45542725710674414'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'coverage_80', '0.0', NULL),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'coverage_95', '0.0', NULL),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'scaled_crps', '0.09682747538702567', NULL),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'rmse', '34.120237303629885', '0.48640544493565585'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'mae', '34.02852617519625', '0.48905011534314813'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'mase', '0.3961411661838911', '0.48905011534314813'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'wape', '0.09626174306986209', '0.48905011534314813'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'bias', '34.02852617519625', '0.48905011534314813'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'coverage_80', '0.0', NULL),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'coverage_95', '0.0', NULL),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'scaled_crps', '0.08867687152739437', NULL),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'rmse', '109.79237417425081', '-0.32003735317283066'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'mae', '78.98181817687102', '0.03889533502425824'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'mase', '3.005572132122957', '-0.18456979542873508'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'wape', '0.6721856866116682', '0.03889533502425824'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'bias', '76.26426308759814', '-0.7007441892190491'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'coverage_80', '0.5', NULL),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'coverage_95', '0.5', NULL),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'scaled_crps', '0.6581153230303421', NULL),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'rmse', '109.80930280221239', '-0.3176026586866665'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'mae', '79.48181817687102', '0.03865055974621168'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'mase', '3.012957656495187', '-0.1841182009889586'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'wape', '0.6735747303124663', '0.03865055974621168'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'bias', '75.76426308759814', '-0.705336074359264'),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'coverage_80', '0.5', NULL),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'coverage_95', '0.5', NULL),
('2024-10-01-206b595b', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'scaled_crps', '0.6584124699217891', NULL),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'total', '1', 'rmse', '36.77691422266014', '1.1385078531831017'),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'total', '1', 'mae', '36.77691422266014', '1.1385078531831017'),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'total', '1', 'mase', '0.4281363704617012', '1.1385078531830795'),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'total', '1', 'wape', '0.10477753339789213', '1.1385078531830795'),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'total', '1', 'bias', '36.77691422266014', '1.1385078531831017'),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'total', '1-2', 'rmse', '34.367962532387644', '1.2159729902716743'),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'total', '1-2', 'mae', '34.27691422266014', '1.2225605477710122'),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'total', '1-2', 'mase', '0.39903276161420415', '1.2225605477710122'),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'total', '1-2', 'wape', '0.09696439666947705', '1.2225605477710122'),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'total', '1-2', 'bias', '34.27691422266014', '1.2225605477710122'),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'product', '1', 'rmse', '109.85660713332508', '-0.26172056196238636'),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'product', '1', 'mae', '78.95110987817853', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'product', '1', 'mase', '3.0062258996499804', '-0.16285809326520573'),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'product', '1', 'wape', '0.6719243393887534', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'product', '1', 'bias', '76.38845711133007', '-0.5390383832039491'),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'product', '1-2', 'rmse', '109.87282095046336', '-0.25994232271546736'),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'product', '1-2', 'mae', '79.45110987817853', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'product', '1-2', 'mase', '3.013611424022211', '-0.16245962173186967'),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'product', '1-2', 'wape', '0.6733144904930384', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'ls-ols', 'product', '1-2', 'bias', '75.88845711133007', '-0.5425706313194945'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'total', '1', 'rmse', '37.604903611610155', '3.4155235595491273'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'total', '1', 'mae', '37.604903611610155', '3.4155235595491273'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'total', '1', 'mase', '0.437775362184053', '3.4155235595491273'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'total', '1', 'wape', '0.10713647752595486', '3.4155235595491273'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'total', '1', 'bias', '37.604903611610155', '3.4155235595491273'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'total', '1-2', 'rmse', '35.193809932720264', '3.6481494129321668'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'total', '1-2', 'mae', '35.104903611610155', '3.667681643312859'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'total', '1-2', 'mase', '0.4086717533365559', '3.667681643312859'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'total', '1-2', 'wape', '0.09930665802435687', '3.667681643312859'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'total', '1-2', 'bias', '35.104903611610155', '3.667681643312859'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'product', '1', 'rmse', '110.14487892943198', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'product', '1', 'mae', '78.95110987817853', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'product', '1', 'mase', '3.0111297681761733', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'product', '1', 'wape', '0.6719243393887534', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'product', '1', 'bias', '76.80245180580508', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'product', '1-2', 'rmse', '110.15917125891791', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'product', '1-2', 'mae', '79.45110987817853', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'product', '1-2', 'mase', '3.018515292548404', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'product', '1-2', 'wape', '0.6733144904930384', '0.0'),
('2024-10-01-206b595b', 'backtest', 'ets', 'bottom-up', 'product', '1-2', 'bias', '76.30245180580508', '0.0');

CREATE TABLE changes(load_id INTEGER NOT NULL, series_no INTEGER NOT NULL, period DATE NOT NULL, "value" DOUBLE, removed BOOLEAN NOT NULL);
INSERT INTO "changes" VALUES
('1', '0', '2021-01-01', '241.0', 'false'),
('1', '0', '2021-04-01', '311.0', 'false'),
('1', '0', '2021-07-01', '243.0', 'false'),
('1', '0', '2021-10-01', '240.0', 'false'),
('1', '0', '2022-01-01', '309.0', 'false'),
('1', '0', '2022-04-01', '241.0', 'false'),
('1', '0', '2022-07-01', '245.0', 'false'),
('1', '0', '2022-10-01', '317.0', 'false'),
('1', '0', '2023-01-01', '237.0', 'false'),
('1', '0', '2023-04-01', '235.0', 'false'),
('1', '0', '2023-07-01', '309.0', 'false'),
('1', '0', '2023-10-01', '240.0', 'false'),
('1', '0', '2024-01-01', '231.0', 'false'),
('1', '0', '2024-04-01', '0.0', 'false'),
('1', '0', '2024-07-01', '235.0', 'false'),
('1', '0', '2024-10-01', '237.0', 'false'),
('1', '1', '2024-07-01', '116.0', 'false'),
('1', '1', '2024-10-01', '119.0', 'false'),
('1', '2', '2021-01-01', '118.0', 'false'),
('1', '2', '2021-04-01', '155.0', 'false'),
('1', '2', '2021-07-01', '122.0', 'false'),
('1', '2', '2021-10-01', '124.0', 'false'),
('1', '2', '2022-01-01', '155.0', 'false'),
('1', '2', '2022-04-01', '125.0', 'false'),
('1', '2', '2022-07-01', '117.0', 'false'),
('1', '2', '2022-10-01', '157.0', 'false'),
('1', '2', '2023-01-01', '124.0', 'false'),
('1', '2', '2023-04-01', '120.0', 'false'),
('1', '2', '2023-07-01', '152.0', 'false'),
('1', '2', '2023-10-01', '116.0', 'false'),
('1', '2', '2024-01-01', '118.0', 'false'),
('1', '2', '2024-04-01', '157.0', 'false');

CREATE TABLE components(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, component VARCHAR NOT NULL, amounts DOUBLE[] NOT NULL);
INSERT INTO "components" VALUES
('2024-10-01-206b595b', 'total', 'baseline', '[353.91572529631844, 353.91572529631844]'),
('2024-10-01-206b595b', 'total', 'season', '[2.1746612533257945, 1.6935616103253182]'),
('2024-10-01-206b595b', 'total', 'promo', '[0.182315553009158, 0.182315553009158]'),
('2024-10-01-206b595b', 'total', 'launches and ends', '[0.0, 114.16839937165972]'),
('2024-10-01-206b595b', 'total', 'reconciliation', '[-7.969237261472244, -6.618685354428862]'),
('2024-10-01-206b595b', 'total', 'overrides', '[21.78722973005995, 12.005872390325067]'),
('2024-10-01-206b595b', 'product=Bikes', 'baseline', '[231.72392196397007, 231.72392196397007]'),
('2024-10-01-206b595b', 'product=Bikes', 'season', '[-4.349322506651589, -3.3871232206506363]'),
('2024-10-01-206b595b', 'product=Bikes', 'reconciliation', '[0.8381708126215983, 0.703859543579]'),
('2024-10-01-206b595b', 'product=Bikes', 'overrides', '[21.78722973005992, 0.0]'),
('2024-10-01-206b595b', 'product=Boards', 'baseline', '[119.89118129911985, 119.89118129911985]'),
('2024-10-01-206b595b', 'product=Boards', 'reconciliation', '[0.19951327212122294, 0.1675426041309862]'),
('2024-10-01-206b595b', 'product=Boards', 'overrides', '[0.0, 12.005872390325095]'),
('2024-10-01-206b595b', 'product=Skis', 'baseline', '[0.0, 0.0]'),
('2024-10-01-206b595b', 'product=Sleds', 'baseline', '[0.0, 0.0]'),
('2024-10-01-206b595b', 'product=Sleds', 'launches and ends', '[0.0, 114.16839937165972]'),
('2024-10-01-206b595b', 'product=Sleds', 'reconciliation', '[0.0, 0.07353491507475951]');

CREATE TABLE driver_changes(load_id INTEGER NOT NULL, driver VARCHAR NOT NULL, series_no INTEGER NOT NULL, period DATE NOT NULL, "value" DOUBLE);
INSERT INTO "driver_changes" VALUES
('1', 'in_stock', '0', '2021-01-01', '1.0'),
('1', 'in_stock', '0', '2021-04-01', '1.0'),
('1', 'in_stock', '0', '2021-07-01', '1.0'),
('1', 'in_stock', '0', '2021-10-01', '1.0'),
('1', 'in_stock', '0', '2022-01-01', '1.0'),
('1', 'in_stock', '0', '2022-04-01', '1.0'),
('1', 'in_stock', '0', '2022-07-01', '1.0'),
('1', 'in_stock', '0', '2022-10-01', '1.0'),
('1', 'in_stock', '0', '2023-01-01', '1.0'),
('1', 'in_stock', '0', '2023-04-01', '1.0'),
('1', 'in_stock', '0', '2023-07-01', '1.0'),
('1', 'in_stock', '0', '2023-10-01', '1.0'),
('1', 'in_stock', '0', '2024-01-01', '1.0'),
('1', 'in_stock', '0', '2024-04-01', '0.0'),
('1', 'in_stock', '0', '2024-07-01', '1.0'),
('1', 'in_stock', '0', '2024-10-01', '1.0'),
('1', 'in_stock', '1', '2024-07-01', '1.0'),
('1', 'in_stock', '1', '2024-10-01', '1.0'),
('1', 'in_stock', '2', '2021-01-01', '1.0'),
('1', 'in_stock', '2', '2021-04-01', '1.0'),
('1', 'in_stock', '2', '2021-07-01', '1.0'),
('1', 'in_stock', '2', '2021-10-01', '1.0'),
('1', 'in_stock', '2', '2022-01-01', '1.0'),
('1', 'in_stock', '2', '2022-04-01', '1.0'),
('1', 'in_stock', '2', '2022-07-01', '1.0'),
('1', 'in_stock', '2', '2022-10-01', '1.0'),
('1', 'in_stock', '2', '2023-01-01', '1.0'),
('1', 'in_stock', '2', '2023-04-01', '1.0'),
('1', 'in_stock', '2', '2023-07-01', '1.0'),
('1', 'in_stock', '2', '2023-10-01', '1.0'),
('1', 'in_stock', '2', '2024-01-01', '1.0'),
('1', 'in_stock', '2', '2024-04-01', '1.0'),
('1', 'promo', '0', '2021-01-01', '0.0'),
('1', 'promo', '0', '2021-04-01', '1.0'),
('1', 'promo', '0', '2021-07-01', '0.0'),
('1', 'promo', '0', '2021-10-01', '0.0'),
('1', 'promo', '0', '2022-01-01', '1.0'),
('1', 'promo', '0', '2022-04-01', '0.0'),
('1', 'promo', '0', '2022-07-01', '0.0'),
('1', 'promo', '0', '2022-10-01', '1.0'),
('1', 'promo', '0', '2023-01-01', '0.0'),
('1', 'promo', '0', '2023-04-01', '0.0'),
('1', 'promo', '0', '2023-07-01', '1.0'),
('1', 'promo', '0', '2023-10-01', '0.0'),
('1', 'promo', '0', '2024-01-01', '0.0'),
('1', 'promo', '0', '2024-04-01', '1.0'),
('1', 'promo', '0', '2024-07-01', '0.0'),
('1', 'promo', '0', '2024-10-01', '0.0'),
('1', 'promo', '0', '2025-01-01', '0.0'),
('1', 'promo', '0', '2025-04-01', '0.0'),
('1', 'promo', '1', '2024-07-01', '0.0'),
('1', 'promo', '1', '2024-10-01', '0.0'),
('1', 'promo', '1', '2025-01-01', '0.0'),
('1', 'promo', '1', '2025-04-01', '0.0'),
('1', 'promo', '2', '2021-01-01', '0.0'),
('1', 'promo', '2', '2021-04-01', '1.0'),
('1', 'promo', '2', '2021-07-01', '0.0'),
('1', 'promo', '2', '2021-10-01', '0.0'),
('1', 'promo', '2', '2022-01-01', '1.0'),
('1', 'promo', '2', '2022-04-01', '0.0'),
('1', 'promo', '2', '2022-07-01', '0.0'),
('1', 'promo', '2', '2022-10-01', '1.0'),
('1', 'promo', '2', '2023-01-01', '0.0'),
('1', 'promo', '2', '2023-04-01', '0.0'),
('1', 'promo', '2', '2023-07-01', '1.0'),
('1', 'promo', '2', '2023-10-01', '0.0'),
('1', 'promo', '2', '2024-01-01', '0.0'),
('1', 'promo', '2', '2024-04-01', '1.0'),
('1', 'promo', '3', '2025-01-01', '0.0'),
('1', 'promo', '3', '2025-04-01', '0.0');

CREATE TABLE effects(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, kind VARCHAR NOT NULL, "name" VARCHAR NOT NULL, change VARCHAR NOT NULL, effect DOUBLE NOT NULL, description VARCHAR NOT NULL);
INSERT INTO "effects" VALUES
('2024-10-01-206b595b', 'total', 'driver', 'promo', 'on', '0.4058502841315053', 'promo: +41%'),
('2024-10-01-206b595b', 'product=Bikes', 'driver', 'promo', 'on', '0.29510384071662543', 'promo: +30%'),
('2024-10-01-206b595b', 'product=Boards', 'driver', 'promo', 'on', '0.29510378342764215', 'promo: +30%'),
('2024-10-01-206b595b', 'product=Sleds', 'driver', 'promo', 'on', '0.29510380820802895', 'promo: +30%');

CREATE TABLE fits("key" BLOB NOT NULL, payload BLOB NOT NULL, load_id INTEGER NOT NULL);
INSERT INTO "fits" VALUES
('W\x0C\xD8\xDB6)\x1D\xB9\xB4\x85l\xE2-On\x94', '[5, 2, \x22ETS(M,N,N)\x22, \x22\x22]\x0AAO*\x8A\xDF\x07v@AO*\x8A\xDF\x07v@AO*\x8A\xDF\x07v@AO*\x8A\xDF\x07v@AO*\x8A\xDF\x07v@\x00\x00\x00\x00\x00\x00\xF0?\x94n9\xAB\xDD\x05\xE3?\x94n9\xAB\xDD\x05\xE3?\x94n9\xAB\xDD\x05\xE3?\x94n9\xAB\xDD\x05\xE3?\x16\xAC^Y\xAF\xD7\xEC\xBF\xDETS\x9B\x5C\xE7\xD0?x-\x14\xD4\xED\xE8\x15@\xB2\xA9\xC7~q\x8A\xF3?\xFFE\x05\xD5\x99\xAC\x15\xC03\x06V\xC7\x9E\xDD\x16@\xF1WW\x1A\xA2\xE8\xFA\xBF\x0Du\xFE\xD7\xDC\xF8\x08@3Z\xC2\x80 M\x0C\xC02\xC8\xF5\x9C\x12\xBD\x1D\xC0\x11\xD2\xFAB\xCE\xF3\x01\xC02\xC5\x07\xD5\xAB\xCA\xE5\xBF\xE3iv\xEF\xCA\x1A\x1D\xC0\xD6\xC8f\xDF\xF1#\xED?', '1'),
('\xCC\xE7\xE3kk\x82<\xF7\xEB\xEE\x0A.\xFC};:', 'MNNN', '1'),
('\xB1\xDAF\xEF `\x9C\xE6.Ew\x91\xB8\xC91\x9A', '[5, 2, \x22ETS(M,N,N)\x22, \x22\x22]\x0A\xD4\x1Bm1>\x1Bm@\xD4\x1Bm1>\x1Bm@\xD4\x1Bm1>\x1Bm@\xD4\x1Bm1>\x1Bm@\xD4\x1Bm1>\x1Bm@\x00\x00\x00\x00\x00\x00\xF0?\xB6\xB5c\x87\x98y\xE2?\xB6\xB5c\x87\x98y\xE2?\xB6\xB5c\x87\x98y\xE2?\xB6\xB5c\x87\x98y\xE2?N~l\x10\xA2.\xC7?\x1C\xE7>aI8\xED\xBF\xF0;\x9Dgq\xD4\x04@\xAA?a\x1Ajd\xFE\xBF~#\x85\x85\x19\xB0\x02\xC0|U*\xCF\xB0\xBB\xF8?\x0D\x27\x8Fj\x08\x9D\x12@\x92\xABP\x06n\xB8\xF9?\xAD[$=e\xD8\x1B\xC0\xEDi\x13Y\xDD\xC4\x13\xC0\x97M\xBA\xEA5\x0C\xF6?\x95\xB5\xE5\xC0\xA8\xEC\x00@\x13\xC3&i16 \xC0;\xC7\xB8\x8B\xB9\xD1\x05\xC0', '1'),
('\xCCm\x1B8\x95\xFA?\xA0\x15?\x27\x13\xA8\xF1\x13\x13', 'MNNN', '1'),
('\x9A\xFBH\x87d?\x10\xC5 }k\x16\xBE\x15\xC9\xFB', '[5, 2, \x22ETS(M,N,N)\x22, \x22\x22]\x0A\xDAIw\xCB\xDA\x0C^@\xDAIw\xCB\xDA\x0C^@\xDAIw\xCB\xDA\x0C^@\xDAIw\xCB\xDA\x0C^@\xDAIw\xCB\xDA\x0C^@\x00\x00\x00\x00\x00\x00\xF0?.C\x1C\xEB\xE26\x1A?.C\x1C\xEB\xE26\x1A?.C\x1C\xEB\xE26\x1A?.C\x1C\xEB\xE26\x1A?$>\xB8\xC0V\x9B\x01\xC0\x81\xE3D\xB99\x9A\xE2\xBFWU\xFF?v\xCA\xFC?\xA4\xDF\x96\xDF\xDCd\x0E@\xA9\xE5P\xF0U\x9E\xE2\xBF2e\xD3\x1D\x1A2\x13@\xCF[sd\xC7\x9C\x09\xC0\x0E\xED`l\xFA\xC4\xEE?\x8F\x9F\xD6\x06\xAEc\x0E@\xA1\xE2\x02Q\x92\xD1\xC9\xBFWA\xDA\xCFG.\x07\xC0V\xDF\xEFT;\xCE\x10\xC0\xEB;\xCAw\x9A\x9B\x01\xC0\xB7T\xDE\xC7\xDC\xC8\xEE?', '1'),
('\x1E&\x87~\xF8!`\xB9\xB8\xA4\x226\xCE\x05$\xBB', 'MNNN', '1'),
('n\xA0\xA3,Y\x91\xD8\xA8\x81S4\xCA\xCE\xEAo\x17', '[5, 2, \x22ETS(M,N,N)\x22, \x22\x22]\x0A\xC8\xBD*gq\x5C}@\xC8\xBD*gq\x5C}@\xC8\xBD*gq\x5C}@\xC8\xBD*gq\x5C}@\xC8\xBD*gq\x5C}@\x00\x00\x00\x00\x00\x00\xF0?-C\x1C\xEB\xE26\x1A?-C\x1C\xEB\xE26\x1A?-C\x1C\xEB\xE26\x1A?-C\x1C\xEB\xE26\x1A?\x27\x09\x80\x1A\xCFq#@\x88S\xE7i\x80 1\xC0\x8A\xEA/\x05\x18\xB90@k(j\xE8Tq,@\x11\xFF\xB7\xD1m\x012\xC0\xA0.\x7F9\xC3\xB80@\xC8E\xE4E\xABp-@7\x9B\x036\xDF~\x1E\xC0\x5C\xAB\x85aNp#@|\xE1\xB0r;\xBF\x05@\x83\xE4\x9A[\x7F\x124\xC0\xF6\x96e\xC5d\xE1\x18@\x07\x90\x83k>\x1F\x15\xC0\xBD\xF6\x0D\xC9!j:\xC0A\xA0\xD30\xFEo\xF4\xBF\xE3\x10\xA2\xF1!\xE4\x12@', '1'),
('{-\x92\xAF\xF8\xFF\xD2@\x99\xFC;J\xFF+\x93\xC5', 'MNNN', '1'),
('\x9E\x1F\xCC\xBF\xF0\x8C\xD1!\x9FuL\xD4o\xBA\xAF\x09', '[5, 6, \x22ETS(A,N,A)\x22, \x22\x22]\x0A\x08I\x00\xB8\xFCkl@\x82|(\x0E\xC7\x8Al@d\xD2\xE3\x8E\xF14m@\xD4u\x87$\xF4\xB0m@\x08I\x00\xB8\xFCkl@\x00\x00\x00\x00\x00\x00\xF0?\x9B\x7F\x13\xEE\xE8\xF9\xEF?\x9B\x7F\x13\xEE\xE8\xF9\xEF?\x9B\x7F\x13\xEE\xE8\xF9\xEF?\x80\xDC\xF6m\xE4\x1F\xFF?eB\x02\x8C\x9E0\x07\xC0iu\x19C\xBEJ\x01\xC0 \x91\x0D\xB0\x1E\x85\x02\xC0P\x27Y\xF8Ge\x05@5\xE1\xC2\xEA\xD1\x0D\x01@^\x90\xF0\x0C\xF1\xCB\xDA?_yV\xD4\xD8\x85\xF0\xBF\x0Ff\xBBC\xE5$\xE7?\xC4G\x86\xE9\xC0\xB8\x0D\xC0\xF7\x1E\x00(@\xFE\x02\xC05\x99j\xF1$ \xB2\xBF\xC4\xE8U\xC41\x86\xE6?\xD6\xFB\xB1\x83\xFA\xF1\xE7\xBF\xFC\xB0.\xEC\xF4o\xF7\xBF\x1A\x86\xBC\xEBz \x00\xC0`-YwZ\xEF\xE1?', '1'),
('I\xE3\x83V\x10\xE4\xB0}\xB5\xCDO2\xEB\xCF\xC1l', 'ANAN', '1'),
('\x03\x94%\x0C\x0F\xF8\x920\xF5\xEA!\xA1\xB9\xCF\xFC\x19', '[5, 2, \x22ETS(M,N,N)\x22, \x22\x22]\x0A\xB3\xA1I\x1D\x09\xF9]@\xB3\xA1I\x1D\x09\xF9]@\xB3\xA1I\x1D\x09\xF9]@\xB3\xA1I\x1D\x09\xF9]@\xB3\xA1I\x1D\x09\xF9]@\x00\x00\x00\x00\x00\x00\xF0?-C\x1C\xEB\xE26\x1A?-C\x1C\xEB\xE26\x1A?-C\x1C\xEB\xE26\x1A?-C\x1C\xEB\xE26\x1A?\x96%\xEB:PB\xFE\xBFe\xFF\xE6\x89\xFE\xCF\xCA\xBF\xBB:\xCB\xF0E\xDF\x00@\xEB\xAE\xE9\xA9ko\x10@\x18)\xB2\xB6\xAE\xE3\xCA\xBF\xB7\x0Fes\x05o\x14@\xD0\xFA\xFB\xF0\x00#\x07\xC0\x9F\xD7\xDFW\x14X\xF5?\x87\xB1\x11d\xA8n\x10@\xFB6\xBF_/\x8F\xBB?\xD5Z\x80\x92\xCC7\x04\xC0h\x0B\xE2\xC1\x07#\x0F\xC0\xC6\xA5V!wD\xFE\xBF\x0E\x81\x22\xE45Y\xF5?\xC0Y+y\x1E\x22\x0F\xC01\xBD\x11LI\x85\xEC\xBF', '1'),
('\x0D&\x88/\x86\x18?a\xAA\x02;\xA3U\x92\xCF\x10', 'MNNN', '1'),
('\x99\x93\xCF\x886\x27\xF2\xCF|\xC8\xA7+\x8E\xA9\x14}', '[5, 0, \x22the recent mean\x22, \x22all values are zero\x22]\x0A\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\xF0?UUUUUU\xB5?UUUUUU\xB5?UUUUUU\xB5?UUUUUU\xB5?\x00\x00\x00\x00\x00\x00\xF8\x7F\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00', '1'),
('\xB6\xC3\xF3`\xE1\xCA\xED\xFD\x0C\xB7L\xAAy\x1E\xD8\x82', '[5, 6, \x22ETS(A,N,A)\x22, \x22\x22]\x0A\x08I\x00\xB8\xFCk\x5C@\x82|(\x0E\xC7\x8A\x5C@d\xD2\xE3\x8E\xF14]@\xD4u\x87$\xF4\xB0]@\x08I\x00\xB8\xFCk\x5C@\x00\x00\x00\x00\x00\x00\xF0?\x9B\x7F\x13\xEE\xE8\xF9\xEF?\x9B\x7F\x13\xEE\xE8\xF9\xEF?\x9B\x7F\x13\xEE\xE8\xF9\xEF?\x80\xDC\xF6m\xE4\x1F\xFF?eB\x02\x8C\x9E0\xF7\xBFiu\x19C\xBEJ\xF1\xBF \x91\x0D\xB0\x1E\x85\xF2\xBFP\x27Y\xF8Ge\xF5?5\xE1\xC2\xEA\xD1\x0D\xF1?^\x90\xF0\x0C\xF1\xCB\xCA?_yV\xD4\xD8\x85\xE0\xBF\x0Ff\xBBC\xE5$\xD7?\xC4G\x86\xE9\xC0\xB8\xFD\xBF\xF7\x1E\x00(@\xFE\xF2\xBF5\x99j\xF1$ \xA2\xBF\xC4\xE8U\xC41\x86\xD6?\xD6\xFB\xB1\x83\xFA\xF1\xD7\xBF\xFC\xB0.\xEC\xF4o\xE7\xBF\x1A\x86\xBC\xEBz \xF0\xBF`-YwZ\xEF\xD1?', '1'),
('\xFF\x06\x0C\xEESoJ\xEA\xAD\x82\x8D\xC1\xE6\xD1\xCE\xA8', 'ANAN', '1');

CREATE TABLE flags(run_id VARCHAR NOT NULL, "level" VARCHAR NOT NULL, series_id VARCHAR, period DATE, kind VARCHAR NOT NULL, detail VARCHAR NOT NULL, magnitude DOUBLE NOT NULL, last_period DATE);
INSERT INTO "flags" VALUES
('2024-10-01-206b595b', 'product', 'product=Bikes', '2025-01-01', 'override', '2025 Q1 pinned at 250; it would have been 228.', '21.78722973005992', NULL),
('2024-10-01-206b595b', 'product', 'product=Boards', '2025-04-01', 'override', '2025 Q2 changed by +10% to 132; it would have been 120.', '12.005872390325095', NULL),
('2024-10-01-206b595b', 'product', 'product=Skis', '2024-10-01', 'gap', '2 quarters without a row, taken as zero.', '116.25', NULL),
('2024-10-01-206b595b', 'product', 'product=Boards', '2024-07-01', 'new', 'New since 2024 Q3, with 2 quarters of sales. It takes over from Skis.', '132.06459629357593', NULL),
('2024-10-01-206b595b', 'product', 'product=Sleds', '2025-04-01', 'planned', 'Planned from 2025 Q2. It is forecast like Bikes.', '114.24193428673448', NULL),
('2024-10-01-206b595b', 'product', 'product=Skis', '2024-04-01', 'replaced', 'Replaced by Boards after 2024 Q2.', '135.75', NULL),
('2024-10-01-206b595b', 'product', 'product=Bikes', '2024-04-01', 'unavailable', 'Unavailable in 2024 Q2. Its demand then was estimated, and is not taken as zero.', '250.0', NULL);

CREATE TABLE forecasts(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, period DATE NOT NULL, step INTEGER NOT NULL, forecast DOUBLE, base_forecast DOUBLE, mint_forecast DOUBLE, lower DOUBLE[] NOT NULL, upper DOUBLE[] NOT NULL, before_overrides DOUBLE);
INSERT INTO "forecasts" VALUES
('2024-10-01-206b595b', 'total', '2025-01-01', '1', '370.0906945712411', '356.2727021026534', NULL, '[366.3045064848214, 364.69564215207373]', '[375.0296913137737, 377.0159003311835]', '348.30346484118115'),
('2024-10-01-206b595b', 'total', '2025-04-01', '2', '475.34718886720884', '469.96000183131264', NULL, '[433.0347195336579, 403.6321573437678]', '[518.842323479997, 538.857546901455]', '463.3413164768838'),
('2024-10-01-206b595b', 'product=Bikes', '2025-01-01', '1', '250.0', '227.37459945731848', NULL, '[250.0, 250.0]', '[250.0, 250.0]', '228.21277026994008'),
('2024-10-01-206b595b', 'product=Bikes', '2025-04-01', '2', '229.04065828689843', '228.33679874331943', NULL, '[224.0115688336962, 221.99524114723084]', '[233.6508262610839, 236.1871289187998]', '229.04065828689843'),
('2024-10-01-206b595b', 'product=Boards', '2025-01-01', '1', '120.09069457124107', '119.89118129911985', NULL, '[116.30450648482139, 114.69564215207373]', '[125.0296913137737, 127.01590033118349]', '120.09069457124107'),
('2024-10-01-206b595b', 'product=Boards', '2025-04-01', '2', '132.06459629357593', '119.89118129911985', NULL, '[127.64045878609592, 126.07171579690646]', '[137.29435362780362, 139.43379201988486]', '120.05872390325084'),
('2024-10-01-206b595b', 'product=Skis', '2025-01-01', '1', '0.0', '0.0', NULL, '[0.0, 0.0]', '[0.0, 0.0]', '0.0'),
('2024-10-01-206b595b', 'product=Skis', '2025-04-01', '2', '0.0', '0.0', NULL, '[0.0, 0.0]', '[0.0, 0.0]', '0.0'),
('2024-10-01-206b595b', 'product=Sleds', '2025-01-01', '1', '0.0', '0.0', NULL, '[0.0, 0.0]', '[0.0, 0.0]', '0.0'),
('2024-10-01-206b595b', 'product=Sleds', '2025-04-01', '2', '114.24193428673448', '114.16839937165972', NULL, '[71.53601875619148, 42.61427693580894]', '[157.80256844365718, 176.90669207014588]', '114.24193428673448');

CREATE TABLE format("version" INTEGER);
INSERT INTO "format" VALUES
('4');

CREATE TABLE hierarchy(formula VARCHAR NOT NULL, unit VARCHAR NOT NULL, weekday INTEGER NOT NULL);
INSERT INTO "hierarchy" VALUES
('product', 'quarter', '0');

CREATE TABLE lifecycle(run_id VARCHAR NOT NULL, labels VARCHAR[] NOT NULL, first_period DATE, last_period DATE, like_labels VARCHAR[], replaces VARCHAR[][], scale DOUBLE);
INSERT INTO "lifecycle" VALUES
('2024-10-01-206b595b', '[Boards]', NULL, NULL, NULL, '[[Skis]]', NULL),
('2024-10-01-206b595b', '[Sleds]', '2025-04-01', NULL, '[Bikes]', '[]', '0.5');

CREATE TABLE loads(load_id INTEGER PRIMARY KEY, loaded_at TIMESTAMP NOT NULL, "source" VARCHAR NOT NULL, digest VARCHAR NOT NULL, calendar VARCHAR, subtotals VARCHAR[][]);
INSERT INTO "loads" VALUES
('1', '2026-12-24 14:51:56.579854', 'sales.csv', 'c3e68e72894d15f680a73b4d32755527', '{"unit": "quarter", "weekday": 0, "step": 1, "offset": 0, "week_years": null}', '[]');

CREATE TABLE models(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, base_model VARCHAR NOT NULL, description VARCHAR NOT NULL);
INSERT INTO "models" VALUES
('2024-10-01-206b595b', 'total', 'ets', 'No trend; no season; errors in proportion to the level: ETS(M,N,N).'),
('2024-10-01-206b595b', 'product=Bikes', 'ets', 'No trend; a season of fixed size; errors of one size: ETS(A,N,A).'),
('2024-10-01-206b595b', 'product=Boards', 'ets', 'No trend; no season; errors in proportion to the level: ETS(M,N,N).'),
('2024-10-01-206b595b', 'product=Skis', 'ets', 'No trend and no season: it stands at zero.'),
('2024-10-01-206b595b', 'product=Sleds', 'ets', 'No trend; a season of fixed size; errors of one size: ETS(A,N,A).');

CREATE TABLE nodes(series_id VARCHAR NOT NULL, "level" VARCHAR NOT NULL, level_no INTEGER NOT NULL, labels VARCHAR[] NOT NULL);
INSERT INTO "nodes" VALUES
('total', 'total', '0', '[NULL]'),
('product=Bikes', 'product', '1', '[Bikes]'),
('product=Boards', 'product', '1', '[Boards]'),
('product=Skis', 'product', '1', '[Skis]'),
('product=Sleds', 'product', '1', '[Sleds]');

CREATE TABLE outlook(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, span VARCHAR NOT NULL, period DATE NOT NULL, "label" VARCHAR NOT NULL, actual DOUBLE NOT NULL, forecast DOUBLE, lower DOUBLE[] NOT NULL, upper DOUBLE[] NOT NULL, "aggregate" VARCHAR DEFAULT('sum'), total DOUBLE);
INSERT INTO "outlook" VALUES
('2024-10-01-206b595b', 'total', 'quarter', '2025-01-01', '2025 Q1', '0.0', '370.0906945712411', '[366.3045064848214, 364.69564215207373]', '[375.0296913137737, 377.0159003311835]', 'sum', '370.0906945712411'),
('2024-10-01-206b595b', 'product=Bikes', 'quarter', '2025-01-01', '2025 Q1', '0.0', '250.0', '[250.0, 250.0]', '[250.0, 250.0]', 'sum', '250.0'),
('2024-10-01-206b595b', 'product=Boards', 'quarter', '2025-01-01', '2025 Q1', '0.0', '120.09069457124107', '[116.30450648482139, 114.69564215207373]', '[125.0296913137737, 127.01590033118349]', 'sum', '120.09069457124107'),
('2024-10-01-206b595b', 'product=Skis', 'quarter', '2025-01-01', '2025 Q1', '0.0', '0.0', '[0.0, 0.0]', '[0.0, 0.0]', 'sum', '0.0'),
('2024-10-01-206b595b', 'product=Sleds', 'quarter', '2025-01-01', '2025 Q1', '0.0', '0.0', '[0.0, 0.0]', '[0.0, 0.0]', 'sum', '0.0'),
('2024-10-01-206b595b', 'total', 'quarter', '2025-04-01', '2025 Q2', '0.0', '475.34718886720884', '[433.0347195336579, 403.6321573437678]', '[518.842323479997, 538.857546901455]', 'sum', '475.34718886720884'),
('2024-10-01-206b595b', 'product=Bikes', 'quarter', '2025-04-01', '2025 Q2', '0.0', '229.04065828689843', '[224.0115688336962, 221.99524114723084]', '[233.6508262610839, 236.1871289187998]', 'sum', '229.04065828689843'),
('2024-10-01-206b595b', 'product=Boards', 'quarter', '2025-04-01', '2025 Q2', '0.0', '132.06459629357593', '[127.64045878609592, 126.07171579690646]', '[137.29435362780362, 139.43379201988486]', 'sum', '132.06459629357593'),
('2024-10-01-206b595b', 'product=Skis', 'quarter', '2025-04-01', '2025 Q2', '0.0', '0.0', '[0.0, 0.0]', '[0.0, 0.0]', 'sum', '0.0'),
('2024-10-01-206b595b', 'product=Sleds', 'quarter', '2025-04-01', '2025 Q2', '0.0', '114.24193428673448', '[71.53601875619148, 42.61427693580894]', '[157.80256844365718, 176.90669207014588]', 'sum', '114.24193428673448');

CREATE TABLE overrides(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, "label" VARCHAR NOT NULL, forecast DOUBLE, used BOOLEAN NOT NULL, change VARCHAR, note VARCHAR, first_step INTEGER, last_step INTEGER);
INSERT INTO "overrides" VALUES
('2024-10-01-206b595b', 'product=Bikes', '2025 Q1', '250.0', 'true', NULL, NULL, '1', '1'),
('2024-10-01-206b595b', 'product=Boards', '2025 Q2', NULL, 'true', '+10%', 'A fair', '2', '2');

CREATE TABLE paths(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, period DATE NOT NULL, path_values DOUBLE[] NOT NULL);
INSERT INTO "paths" VALUES
('2024-10-01-206b595b', 'total', '2025-01-01', '[365.9335644835428, 367.3138040005565]'),
('2024-10-01-206b595b', 'product=Bikes', '2025-01-01', '[250.0, 250.0]'),
('2024-10-01-206b595b', 'product=Boards', '2025-01-01', '[115.93356448354282, 117.31380400055647]'),
('2024-10-01-206b595b', 'product=Skis', '2025-01-01', '[0.0, 0.0]'),
('2024-10-01-206b595b', 'product=Sleds', '2025-01-01', '[0.0, 0.0]'),
('2024-10-01-206b595b', 'total', '2025-04-01', '[493.89595610796937, 498.60541177157177]'),
('2024-10-01-206b595b', 'product=Bikes', '2025-04-01', '[230.67234860064855, 222.35709506891885]'),
('2024-10-01-206b595b', 'product=Boards', '2025-04-01', '[128.9537345078698, 132.92182834171027]'),
('2024-10-01-206b595b', 'product=Skis', '2025-04-01', '[0.0, 0.0]'),
('2024-10-01-206b595b', 'product=Sleds', '2025-04-01', '[134.26987299945105, 143.32648836094265]');

CREATE TABLE runs(run_id VARCHAR PRIMARY KEY, run_no INTEGER NOT NULL, kind VARCHAR NOT NULL, status VARCHAR NOT NULL, "error" VARCHAR, origin DATE, load_id INTEGER, started_at TIMESTAMP NOT NULL, finished_at TIMESTAMP, base_model VARCHAR, "method" VARCHAR, choice VARCHAR, interval_levels INTEGER[] NOT NULL, notes VARCHAR[] NOT NULL, settings VARCHAR NOT NULL, versions VARCHAR NOT NULL, data_digest VARCHAR, fingerprint VARCHAR, mlflow_run_id VARCHAR, prefect_flow_run_id VARCHAR);
INSERT INTO "runs" VALUES
('2024-10-01-206b595b', '1', 'forecast', 'succeeded', NULL, '2024-10-01', '1', '2026-12-24 14:51:56.597911', '2026-12-24 14:52:07.208973', 'ets', 'guard-shrink', NULL, '[80, 95]', '[''Lifecycle, from 2 rows: 1 series planned (Sleds); 1 series replaced (Skis).'', Took 2 periods without a row as zero; see `gaps`., ''Starting late, and zero before: 1 series (Boards).'', ''The backtest takes promo, in_stock as known ahead, so it does not count the error of a plan.'', ''Overrides: 2 used, 0 outside the periods forecast.'']', '{"data":"sales.csv","time":["quarter"],"value":"sales","hierarchy":"product","freq":null,"year_start":null,"aggregate":"sum","append":false,"duplicates":"error","gaps":"zero","totals":"drop","exclude":{},"encoding":null,"delimiter":null,"decimal":null,"unknown":[],"date_format":null,"timezone":null,"sheet":null,"table":null,"origin":null,"horizon":2,"models":["ets"],"base_model":null,"reselect":null,"detect":true,"ignore":[],"holidays":null,"events":null,"drivers":["promo"],"available":"in_stock","lifecycle":"lives.csv","method":"guard-shrink","p":1.5,"quantile":0.5,"proportions":"forecast","middle":1,"nonnegative":null,"temporal":null,"overrides":"plan.csv","backtest":1,"compare":["ls-ols"],"intervals":[80,95],"paths":2,"seed":0,"lag":1,"retries":12,"retry_seconds":3600.0,"workspace":"out","jobs":1,"dask":null,"experiment":"rome"}', '{"rome-forecast": "0.2.0", "statsforecast": "2.1.1", "numpy": "2.4.6", "scipy": "1.17.1", "duckdb": "2.0.1", "holidays": "0.111"}', 'c3e68e72894d15f680a73b4d32755527', '752051882ebc58a053bc151cc41b84b6', '07811dd0337e4b849eb000bdc618f9ce', 'bfc442bd-84fc-4b76-87f9-9ec31f189b32');

CREATE TABLE scales(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, scale DOUBLE NOT NULL);
INSERT INTO "scales" VALUES
('2024-10-01-206b595b', 'total', '80.75'),
('2024-10-01-206b595b', 'product=Bikes', '62.833333333333336'),
('2024-10-01-206b595b', 'product=Boards', '117.5'),
('2024-10-01-206b595b', 'product=Skis', '44.0'),
('2024-10-01-206b595b', 'product=Sleds', '1.0');

CREATE TABLE series(series_no INTEGER NOT NULL, labels VARCHAR[] NOT NULL);
INSERT INTO "series" VALUES
('0', '[Bikes]'),
('1', '[Boards]'),
('2', '[Skis]'),
('3', '[Sleds]');

CREATE TABLE "statement"(run_id VARCHAR NOT NULL, line INTEGER NOT NULL, kind VARCHAR NOT NULL, description VARCHAR NOT NULL, amount DOUBLE NOT NULL);
INSERT INTO "statement" VALUES
('2024-10-01-206b595b', '1', 'source', 'sales.csv holds 32 numbers', '5966.0'),
('2024-10-01-206b595b', '2', 'history', 'The history, in 3 series', '5966.0'),
('2024-10-01-206b595b', '3', 'year', '2021', '1554.0'),
('2024-10-01-206b595b', '4', 'year', '2022', '1666.0'),
('2024-10-01-206b595b', '5', 'year', '2023', '1533.0'),
('2024-10-01-206b595b', '6', 'year', '2024', '1213.0'),
('2024-10-01-206b595b', '7', 'largest', 'Bikes 65%', '3871.0'),
('2024-10-01-206b595b', '8', 'largest', 'Skis 31%', '1860.0'),
('2024-10-01-206b595b', '9', 'largest', 'Boards 4%', '235.0');

CREATE TABLE status(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, status VARCHAR NOT NULL, first_period DATE NOT NULL, last_period DATE NOT NULL);
INSERT INTO "status" VALUES
('2024-10-01-206b595b', 'product=Bikes', 'on_sale', '2021-01-01', '2024-01-01'),
('2024-10-01-206b595b', 'product=Bikes', 'unavailable', '2024-04-01', '2024-04-01'),
('2024-10-01-206b595b', 'product=Bikes', 'on_sale', '2024-07-01', '2025-04-01'),
('2024-10-01-206b595b', 'product=Boards', 'not_launched', '2021-01-01', '2024-04-01'),
('2024-10-01-206b595b', 'product=Boards', 'on_sale', '2024-07-01', '2025-04-01'),
('2024-10-01-206b595b', 'product=Skis', 'on_sale', '2021-01-01', '2024-04-01'),
('2024-10-01-206b595b', 'product=Skis', 'ended', '2024-07-01', '2025-04-01'),
('2024-10-01-206b595b', 'product=Sleds', 'not_launched', '2021-01-01', '2025-01-01'),
('2024-10-01-206b595b', 'product=Sleds', 'on_sale', '2025-04-01', '2025-04-01');
