# A program that uses the commands, flags and settings of release 0.1. Never edit it.
# It needs sales.csv: 48 months to 2024-12 of month, region, product and sales.
set -euo pipefail

columns=(--time month --value sales --hierarchy "region * product")
written=(--date-format %Y-%m-%d --decimal . --encoding utf-8 --freq month --duplicates sum)
rome --version
rome init sales.csv --config proposed.toml --force "${columns[@]}" "${written[@]}"
rome check --config proposed.toml --gaps zero --no-append --origin 2024-06 --clean tidy.csv

cat > plan.csv <<'END'
period,region,product,forecast
2025-01,,,1234
END
cat > rome.toml <<'END'
data = "sales.csv"
time = "month"
value = "sales"
hierarchy = "region * product"
freq = "month"
append = false
duplicates = "error"
gaps = "interpolate"
totals = "keep"
exclude = { region = ["West"] }
encoding = "utf-8"
delimiter = ","
decimal = "."
date_format = "%Y-%m-%d"
timezone = "UTC"
sheet = "unused"
table = "unused"
origin = "2024-12"
horizon = 2
models = ["ets"]
base_model = "ets"
reselect = 12
method = "lp-wlsv"
p = 1.5
quantile = 0.5
proportions = "historical"
middle = "region"
nonnegative = true
overrides = "plan.csv"
backtest = 1
compare = ["middle-out", "quantile-ols"]
intervals = [50]
paths = 4
seed = 3
lag = 1
retries = 0
retry_seconds = 1
workspace = "out"
jobs = 1
dask = ""
experiment = "sales"
END
rome backfill --from 2024-11 --to 2024-11 --backtest 0
rome backtest --compare top-down --no-nonnegative
rome run sales.csv "${columns[@]}" "${written[@]}" --gaps zero --append --workspace out \
    --origin 2024-12 --horizon 3 --models ets --method guard-shrink --nonnegative \
    --overrides plan.csv --backtest 1 --compare ls-shrink,lad-ols --paths 5 --jobs 2
rome report --output report.html
rome query "SELECT forecast FROM forecasts WHERE level = 'total' AND step = 1" --format json -o total.json

printf 'period,region,forecast\n2026-01,,12\n2026-01,x,4\n2026-01,y,5\n' > base.csv
rome reconcile base.csv --config proposed.toml --time period --value forecast --hierarchy region \
    --date-format %Y-%m --method ls-ols --nonnegative --output reconciled.csv
