"""Results for people to read: the HTML report, the workbook, plots and tables. Internal."""
