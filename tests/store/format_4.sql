-- A warehouse as format 4 wrote it, from generated data: a stock-out, a successor and a planned
-- series. Never edit it.

CREATE TABLE accuracy(run_id VARCHAR NOT NULL, "source" VARCHAR NOT NULL, base_model VARCHAR NOT NULL, "method" VARCHAR NOT NULL, "level" VARCHAR NOT NULL, steps VARCHAR NOT NULL, metric VARCHAR NOT NULL, "value" DOUBLE NOT NULL, pct_vs_base DOUBLE);
INSERT INTO "accuracy" VALUES
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'total', '1', 'rmse', '36.3629195281851', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'total', '1', 'mae', '36.3629195281851', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'total', '1', 'mase', '0.42331687460052503', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'total', '1', 'wape', '0.1035980613338607', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'total', '1', 'bias', '36.3629195281851', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'total', '1-2', 'rmse', '33.9550779556216', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'total', '1-2', 'mae', '33.8629195281851', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'total', '1-2', 'mase', '0.39421326575302795', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'total', '1-2', 'wape', '0.09579326599203707', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'total', '1-2', 'bias', '33.8629195281851', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'product', '1', 'rmse', '110.14487892943198', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'product', '1', 'mae', '78.95110987817853', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'product', '1', 'mase', '3.0111297681761733', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'product', '1', 'wape', '0.6719243393887534', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'product', '1', 'bias', '76.80245180580508', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'product', '1-2', 'rmse', '110.15917125891791', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'product', '1-2', 'mae', '79.45110987817853', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'product', '1-2', 'mase', '3.018515292548404', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'product', '1-2', 'wape', '0.6733144904930384', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'base', 'product', '1-2', 'bias', '76.30245180580508', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'rmse', '36.52852617519625', '0.45542725710674414'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'mae', '36.52852617519625', '0.45542725710674414'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'mase', '0.4252447750313882', '0.45542725710674414'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'wape', '0.10406987514300925', '0.45542725710674414'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'bias', '36.52852617519625', '0.45542725710674414'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'coverage_80', '0.0', NULL),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'coverage_95', '0.0', NULL),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'total', '1', 'scaled_crps', '0.09682747538702567', NULL),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'rmse', '34.120237303629885', '0.48640544493565585'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'mae', '34.02852617519625', '0.48905011534314813'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'mase', '0.3961411661838911', '0.48905011534314813'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'wape', '0.09626174306986209', '0.48905011534314813'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'bias', '34.02852617519625', '0.48905011534314813'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'coverage_80', '0.0', NULL),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'coverage_95', '0.0', NULL),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'total', '1-2', 'scaled_crps', '0.08867687152739437', NULL),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'rmse', '109.79237417425081', '-0.32003735317283066'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'mae', '78.98181817687102', '0.03889533502425824'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'mase', '3.005572132122957', '-0.18456979542873508'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'wape', '0.6721856866116682', '0.03889533502425824'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'bias', '76.26426308759814', '-0.7007441892190491'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'coverage_80', '0.5', NULL),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'coverage_95', '0.5', NULL),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'product', '1', 'scaled_crps', '0.6581153230303421', NULL),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'rmse', '109.80930280221239', '-0.3176026586866665'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'mae', '79.48181817687102', '0.03865055974621168'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'mase', '3.012957656495187', '-0.1841182009889586'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'wape', '0.6735747303124663', '0.03865055974621168'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'bias', '75.76426308759814', '-0.705336074359264'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'coverage_80', '0.5', NULL),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'coverage_95', '0.5', NULL),
('2024-10-01-c406ba92', 'backtest', 'ets', 'guard-shrink', 'product', '1-2', 'scaled_crps', '0.6584124699217891', NULL),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'total', '1', 'rmse', '36.77691422266014', '1.1385078531831017'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'total', '1', 'mae', '36.77691422266014', '1.1385078531831017'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'total', '1', 'mase', '0.4281363704617012', '1.1385078531830795'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'total', '1', 'wape', '0.10477753339789213', '1.1385078531830795'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'total', '1', 'bias', '36.77691422266014', '1.1385078531831017'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'total', '1-2', 'rmse', '34.367962532387644', '1.2159729902716743'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'total', '1-2', 'mae', '34.27691422266014', '1.2225605477710122'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'total', '1-2', 'mase', '0.39903276161420415', '1.2225605477710122'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'total', '1-2', 'wape', '0.09696439666947705', '1.2225605477710122'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'total', '1-2', 'bias', '34.27691422266014', '1.2225605477710122'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'product', '1', 'rmse', '109.85660713332508', '-0.26172056196238636'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'product', '1', 'mae', '78.95110987817853', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'product', '1', 'mase', '3.0062258996499804', '-0.16285809326520573'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'product', '1', 'wape', '0.6719243393887534', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'product', '1', 'bias', '76.38845711133007', '-0.5390383832039491'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'product', '1-2', 'rmse', '109.87282095046336', '-0.25994232271546736'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'product', '1-2', 'mae', '79.45110987817853', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'product', '1-2', 'mase', '3.013611424022211', '-0.16245962173186967'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'product', '1-2', 'wape', '0.6733144904930384', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'ls-ols', 'product', '1-2', 'bias', '75.88845711133007', '-0.5425706313194945'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'total', '1', 'rmse', '37.604903611610155', '3.4155235595491273'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'total', '1', 'mae', '37.604903611610155', '3.4155235595491273'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'total', '1', 'mase', '0.437775362184053', '3.4155235595491273'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'total', '1', 'wape', '0.10713647752595486', '3.4155235595491273'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'total', '1', 'bias', '37.604903611610155', '3.4155235595491273'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'total', '1-2', 'rmse', '35.193809932720264', '3.6481494129321668'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'total', '1-2', 'mae', '35.104903611610155', '3.667681643312859'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'total', '1-2', 'mase', '0.4086717533365559', '3.667681643312859'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'total', '1-2', 'wape', '0.09930665802435687', '3.667681643312859'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'total', '1-2', 'bias', '35.104903611610155', '3.667681643312859'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'product', '1', 'rmse', '110.14487892943198', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'product', '1', 'mae', '78.95110987817853', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'product', '1', 'mase', '3.0111297681761733', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'product', '1', 'wape', '0.6719243393887534', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'product', '1', 'bias', '76.80245180580508', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'product', '1-2', 'rmse', '110.15917125891791', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'product', '1-2', 'mae', '79.45110987817853', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'product', '1-2', 'mase', '3.018515292548404', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'product', '1-2', 'wape', '0.6733144904930384', '0.0'),
('2024-10-01-c406ba92', 'backtest', 'ets', 'bottom-up', 'product', '1-2', 'bias', '76.30245180580508', '0.0');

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
('2024-10-01-c406ba92', 'total', 'driver', 'promo', 'on', '0.4058502841315053', 'promo: +41%'),
('2024-10-01-c406ba92', 'product=Bikes', 'driver', 'promo', 'on', '0.29510384071662543', 'promo: +30%'),
('2024-10-01-c406ba92', 'product=Boards', 'driver', 'promo', 'on', '0.29510378342764215', 'promo: +30%'),
('2024-10-01-c406ba92', 'product=Sleds', 'driver', 'promo', 'on', '0.29510380820802895', 'promo: +30%');

CREATE TABLE fits("key" BLOB NOT NULL, payload BLOB NOT NULL, load_id INTEGER NOT NULL);
INSERT INTO "fits" VALUES
('\xCC\xE7\xE3kk\x82<\xF7\xEB\xEE\x0A.\xFC};:', 'MNNN', '1'),
('N\xE2C\xB9\x06\xC2rT\x92\x13\x9E\x00\xA5\xBFV\x8C', '[2, 0, \x22the recent mean\x22, \x22all values are zero\x22]\x0A\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\xF0?UUUUUU\xB5?\x00\x00\x00\x00\x00\x00\xF8\x7F\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00', '1');

CREATE TABLE flags(run_id VARCHAR NOT NULL, "level" VARCHAR NOT NULL, series_id VARCHAR, period DATE, kind VARCHAR NOT NULL, detail VARCHAR NOT NULL, magnitude DOUBLE NOT NULL, last_period DATE);
INSERT INTO "flags" VALUES
('2024-10-01-c406ba92', 'product', 'product=Bikes', '2025-01-01', 'override', 'Pinned at 250; the base forecast is 227.', '22.62540054268152', NULL),
('2024-10-01-c406ba92', 'product', 'product=Skis', '2024-10-01', 'gap', '2 quarters without a row, taken as zero.', '116.25', NULL),
('2024-10-01-c406ba92', 'product', 'product=Boards', '2024-07-01', 'new', 'New since 2024 Q3, with 2 quarters of sales. It takes over from Skis.', '120.1115543027145', NULL),
('2024-10-01-c406ba92', 'product', 'product=Sleds', '2025-04-01', 'planned', 'Planned from 2025 Q2. It is forecast like Bikes.', '116.33229680438718', NULL),
('2024-10-01-c406ba92', 'product', 'product=Skis', '2024-04-01', 'replaced', 'Replaced by Boards after 2024 Q2.', '135.75', NULL),
('2024-10-01-c406ba92', 'product', 'product=Bikes', '2024-04-01', 'unavailable', 'Unavailable in 2024 Q2. Its demand then was estimated, and is not taken as zero.', '250.0', NULL);

CREATE TABLE forecasts(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, period DATE NOT NULL, step INTEGER NOT NULL, forecast DOUBLE, base_forecast DOUBLE, mint_forecast DOUBLE, lower DOUBLE[] NOT NULL, upper DOUBLE[] NOT NULL, before_overrides DOUBLE);
INSERT INTO "forecasts" VALUES
('2024-10-01-c406ba92', 'total', '2025-01-01', '1', '370.11155430271447', '356.2727021026534', NULL, '[366.1439757388416, 364.7011627111232]', '[374.83264327965094, 376.9090817801207]', '347.51442693337515'),
('2024-10-01-c406ba92', 'total', '2025-04-01', '2', '464.76907913625956', '469.96000183131264', NULL, '[404.16642570138254, 374.13530281807965]', '[533.8358965325192, 580.9299846767908]', '464.76907913625956'),
('2024-10-01-c406ba92', 'product=Bikes', '2025-01-01', '1', '250.0', '227.37459945731848', NULL, '[250.0, 250.0]', '[250.0, 250.0]', '227.57713597379987'),
('2024-10-01-c406ba92', 'product=Bikes', '2025-04-01', '2', '228.50688013711408', '228.33679874331943', NULL, '[223.76359713690584, 221.83823578274075]', '[233.69544379301706, 236.38983291181043]', '228.50688013711408'),
('2024-10-01-c406ba92', 'product=Boards', '2025-01-01', '1', '120.1115543027145', '119.89118129911985', NULL, '[116.14396156230762, 114.70116271112317]', '[124.83263813502852, 126.90907381975433]', '119.93729095957528'),
('2024-10-01-c406ba92', 'product=Boards', '2025-04-01', '2', '119.92990219475831', '119.89118129911985', NULL, '[116.10518412820113, 114.31905686092665]', '[124.62195039732825, 126.59274761543368]', '119.92990219475831'),
('2024-10-01-c406ba92', 'product=Skis', '2025-01-01', '1', '0.0', '0.0', NULL, '[0.0, 0.0]', '[8.605395661949776e-06, 1.5215919992830704e-05]', '0.0'),
('2024-10-01-c406ba92', 'product=Skis', '2025-04-01', '2', '0.0', '0.0', NULL, '[0.0, 0.0]', '[0.0, 0.0]', '0.0'),
('2024-10-01-c406ba92', 'product=Sleds', '2025-01-01', '1', '0.0', '0.0', NULL, '[0.0, 0.0]', '[0.0, 0.0]', '0.0'),
('2024-10-01-c406ba92', 'product=Sleds', '2025-04-01', '2', '116.33229680438718', '114.16839937165972', NULL, '[62.19598140114205, 25.212626081657113]', '[184.61748637887735, 230.8591970869779]', '116.33229680438718');

CREATE TABLE format("version" INTEGER);
INSERT INTO "format" VALUES
('4');

CREATE TABLE hierarchy(formula VARCHAR NOT NULL, unit VARCHAR NOT NULL, weekday INTEGER NOT NULL);
INSERT INTO "hierarchy" VALUES
('product', 'quarter', '0');

CREATE TABLE lifecycle(run_id VARCHAR NOT NULL, labels VARCHAR[] NOT NULL, first_period DATE, last_period DATE, like_labels VARCHAR[], replaces VARCHAR[][], scale DOUBLE);
INSERT INTO "lifecycle" VALUES
('2024-10-01-c406ba92', '[Boards]', NULL, NULL, NULL, '[[Skis]]', NULL),
('2024-10-01-c406ba92', '[Sleds]', '2025-04-01', NULL, '[Bikes]', '[]', '0.5');

CREATE TABLE loads(load_id INTEGER PRIMARY KEY, loaded_at TIMESTAMP NOT NULL, "source" VARCHAR NOT NULL, digest VARCHAR NOT NULL, calendar VARCHAR, subtotals VARCHAR[][]);
INSERT INTO "loads" VALUES
('1', '2026-12-24 12:24:21.225618', '/tmp/tmp3pwjftah/sales.csv', 'c3e68e72894d15f680a73b4d32755527', '{"unit": "quarter", "weekday": 0, "step": 1, "offset": 0, "week_years": null}', '[]');

CREATE TABLE models(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, base_model VARCHAR NOT NULL, description VARCHAR NOT NULL);
INSERT INTO "models" VALUES
('2024-10-01-c406ba92', 'total', 'ets', 'No trend; no season; errors in proportion to the level: ETS(M,N,N).'),
('2024-10-01-c406ba92', 'product=Bikes', 'ets', 'No trend; a season of fixed size; errors of one size: ETS(A,N,A).'),
('2024-10-01-c406ba92', 'product=Boards', 'ets', 'No trend; no season; errors in proportion to the level: ETS(M,N,N).'),
('2024-10-01-c406ba92', 'product=Skis', 'ets', 'No trend and no season: it stands at zero.'),
('2024-10-01-c406ba92', 'product=Sleds', 'ets', 'No trend; a season of fixed size; errors of one size: ETS(A,N,A).');

CREATE TABLE nodes(series_id VARCHAR NOT NULL, "level" VARCHAR NOT NULL, level_no INTEGER NOT NULL, labels VARCHAR[] NOT NULL);
INSERT INTO "nodes" VALUES
('total', 'total', '0', '[NULL]'),
('product=Bikes', 'product', '1', '[Bikes]'),
('product=Boards', 'product', '1', '[Boards]'),
('product=Skis', 'product', '1', '[Skis]'),
('product=Sleds', 'product', '1', '[Sleds]');

CREATE TABLE outlook(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, span VARCHAR NOT NULL, period DATE NOT NULL, "label" VARCHAR NOT NULL, actual DOUBLE NOT NULL, forecast DOUBLE, lower DOUBLE[] NOT NULL, upper DOUBLE[] NOT NULL);
INSERT INTO "outlook" VALUES
('2024-10-01-c406ba92', 'total', 'quarter', '2025-01-01', '2025 Q1', '0.0', '370.11155430271447', '[366.1439757388416, 364.7011627111232]', '[374.83264327965094, 376.9090817801207]'),
('2024-10-01-c406ba92', 'product=Bikes', 'quarter', '2025-01-01', '2025 Q1', '0.0', '250.0', '[250.0, 250.0]', '[250.0, 250.0]'),
('2024-10-01-c406ba92', 'product=Boards', 'quarter', '2025-01-01', '2025 Q1', '0.0', '120.1115543027145', '[116.14396156230762, 114.70116271112317]', '[124.83263813502852, 126.90907381975433]'),
('2024-10-01-c406ba92', 'product=Skis', 'quarter', '2025-01-01', '2025 Q1', '0.0', '0.0', '[0.0, 0.0]', '[8.605395661949776e-06, 1.5215919992830704e-05]'),
('2024-10-01-c406ba92', 'product=Sleds', 'quarter', '2025-01-01', '2025 Q1', '0.0', '0.0', '[0.0, 0.0]', '[0.0, 0.0]'),
('2024-10-01-c406ba92', 'total', 'quarter', '2025-04-01', '2025 Q2', '0.0', '464.76907913625956', '[404.16642570138254, 374.13530281807965]', '[533.8358965325192, 580.9299846767908]'),
('2024-10-01-c406ba92', 'product=Bikes', 'quarter', '2025-04-01', '2025 Q2', '0.0', '228.50688013711408', '[223.76359713690584, 221.83823578274075]', '[233.69544379301706, 236.38983291181043]'),
('2024-10-01-c406ba92', 'product=Boards', 'quarter', '2025-04-01', '2025 Q2', '0.0', '119.92990219475831', '[116.10518412820113, 114.31905686092665]', '[124.62195039732825, 126.59274761543368]'),
('2024-10-01-c406ba92', 'product=Skis', 'quarter', '2025-04-01', '2025 Q2', '0.0', '0.0', '[0.0, 0.0]', '[0.0, 0.0]'),
('2024-10-01-c406ba92', 'product=Sleds', 'quarter', '2025-04-01', '2025 Q2', '0.0', '116.33229680438718', '[62.19598140114205, 25.212626081657113]', '[184.61748637887735, 230.8591970869779]');

CREATE TABLE overrides(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, "label" VARCHAR NOT NULL, forecast DOUBLE NOT NULL, used BOOLEAN NOT NULL);
INSERT INTO "overrides" VALUES
('2024-10-01-c406ba92', 'product=Bikes', '2025 Q1', '250.0', 'true');

CREATE TABLE paths(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, period DATE NOT NULL, path_values DOUBLE[] NOT NULL);
INSERT INTO "paths" VALUES
('2024-10-01-c406ba92', 'total', '2025-01-01', '[365.7633076090846, 367.9479910104542]'),
('2024-10-01-c406ba92', 'product=Bikes', '2025-01-01', '[250.0, 250.0]'),
('2024-10-01-c406ba92', 'product=Boards', '2025-01-01', '[115.76330253851002, 117.94799101045422]'),
('2024-10-01-c406ba92', 'product=Skis', '2025-01-01', '[5.070574623046258e-06, 0.0]'),
('2024-10-01-c406ba92', 'product=Sleds', '2025-01-01', '[0.0, 0.0]'),
('2024-10-01-c406ba92', 'total', '2025-04-01', '[379.96036736020005, 430.4327565501121]'),
('2024-10-01-c406ba92', 'product=Bikes', '2025-04-01', '[230.88594679413393, 224.33652130976554]'),
('2024-10-01-c406ba92', 'product=Boards', '2025-04-01', '[117.28048763284522, 121.31030895244332]'),
('2024-10-01-c406ba92', 'product=Skis', '2025-04-01', '[0.0, 0.0]'),
('2024-10-01-c406ba92', 'product=Sleds', '2025-04-01', '[31.793932933220916, 84.78592628790324]');

CREATE TABLE runs(run_id VARCHAR PRIMARY KEY, run_no INTEGER NOT NULL, kind VARCHAR NOT NULL, status VARCHAR NOT NULL, "error" VARCHAR, origin DATE, load_id INTEGER, started_at TIMESTAMP NOT NULL, finished_at TIMESTAMP, base_model VARCHAR, "method" VARCHAR, choice VARCHAR, interval_levels INTEGER[] NOT NULL, notes VARCHAR[] NOT NULL, settings VARCHAR NOT NULL, versions VARCHAR NOT NULL, data_digest VARCHAR, fingerprint VARCHAR, mlflow_run_id VARCHAR, prefect_flow_run_id VARCHAR);
INSERT INTO "runs" VALUES
('2024-10-01-c406ba92', '1', 'forecast', 'succeeded', NULL, '2024-10-01', '1', '2026-12-24 12:24:21.247685', '2026-12-24 12:24:26.109414', 'ets', 'guard-shrink', NULL, '[80, 95]', '[''Lifecycle, from 2 rows: 1 series planned (Sleds); 1 series replaced (Skis).'', Took 2 periods without a row as zero; see `gaps`., ''Starting late, and zero before: 2 series (Boards, Sleds).'', ''The backtest takes promo, in_stock as known ahead, so it does not count the error of a plan.'', ''Overrides: 1 used, 0 outside the periods forecast.'']', '{"data":"/tmp/tmp3pwjftah/sales.csv","time":["quarter"],"value":"sales","hierarchy":"product","freq":null,"year_start":null,"append":false,"duplicates":"error","gaps":"zero","totals":"drop","exclude":{},"encoding":null,"delimiter":null,"decimal":null,"unknown":[],"date_format":null,"timezone":null,"sheet":null,"table":null,"origin":null,"horizon":2,"models":["ets"],"base_model":null,"reselect":null,"detect":true,"ignore":[],"holidays":null,"events":null,"drivers":["promo"],"available":"in_stock","lifecycle":"/tmp/tmp3pwjftah/lives.csv","method":"guard-shrink","p":1.5,"quantile":0.5,"proportions":"forecast","middle":1,"nonnegative":null,"temporal":null,"overrides":"/tmp/tmp3pwjftah/plan.csv","backtest":1,"compare":["ls-ols"],"intervals":[80,95],"paths":2,"seed":0,"lag":1,"retries":12,"retry_seconds":3600.0,"workspace":"/tmp/tmp3pwjftah/out","jobs":null,"dask":null,"experiment":"rome"}', '{"rome-forecast": "0.2.0", "statsforecast": "2.1.1", "numpy": "2.4.6", "scipy": "1.17.1", "duckdb": "2.0.1", "holidays": "0.111"}', 'c3e68e72894d15f680a73b4d32755527', 'f2f676861ba2c85b19f58bb403a0f7a6', '785593988c974e7c8ee0e962fbfb1461', '1f5da36c-c0d2-4ade-b3c8-5a2f373570cd');

CREATE TABLE scales(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, scale DOUBLE NOT NULL);
INSERT INTO "scales" VALUES
('2024-10-01-c406ba92', 'total', '80.75'),
('2024-10-01-c406ba92', 'product=Bikes', '62.833333333333336'),
('2024-10-01-c406ba92', 'product=Boards', '117.5'),
('2024-10-01-c406ba92', 'product=Skis', '44.0'),
('2024-10-01-c406ba92', 'product=Sleds', '1.0');

CREATE TABLE series(series_no INTEGER NOT NULL, labels VARCHAR[] NOT NULL);
INSERT INTO "series" VALUES
('0', '[Bikes]'),
('1', '[Boards]'),
('2', '[Skis]'),
('3', '[Sleds]');

CREATE TABLE status(run_id VARCHAR NOT NULL, series_id VARCHAR NOT NULL, status VARCHAR NOT NULL, first_period DATE NOT NULL, last_period DATE NOT NULL);
INSERT INTO "status" VALUES
('2024-10-01-c406ba92', 'product=Bikes', 'on_sale', '2021-01-01', '2024-01-01'),
('2024-10-01-c406ba92', 'product=Bikes', 'unavailable', '2024-04-01', '2024-04-01'),
('2024-10-01-c406ba92', 'product=Bikes', 'on_sale', '2024-07-01', '2025-04-01'),
('2024-10-01-c406ba92', 'product=Boards', 'not_launched', '2021-01-01', '2024-04-01'),
('2024-10-01-c406ba92', 'product=Boards', 'on_sale', '2024-07-01', '2025-04-01'),
('2024-10-01-c406ba92', 'product=Skis', 'on_sale', '2021-01-01', '2024-04-01'),
('2024-10-01-c406ba92', 'product=Skis', 'ended', '2024-07-01', '2025-04-01'),
('2024-10-01-c406ba92', 'product=Sleds', 'not_launched', '2021-01-01', '2025-01-01'),
('2024-10-01-c406ba92', 'product=Sleds', 'on_sale', '2025-04-01', '2025-04-01');
