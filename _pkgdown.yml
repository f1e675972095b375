template:
  bootstrap: 5

# docs/ holds the manual's own pages.
destination: output/site

reference:
  - title: Data
    contents: [read_defaults, cohort_counts, join_macro, spdata, sp_defaults, simsectors, nber_recessions]
  - title: Migration data
    contents: [as_migrations, migration_counts, sp_migrations]
  - title: Fitting
    contents: [fit_auto, auto_prior, fit_hmm, fit_ar, fit_ihmm, ihmm_weights, fit_sectors, fit_each, fit_control]
  - title: Rating migration
    contents: [fit_migration, migration_matrix, grade_mix, simulate.credithmm_migration, autoplot.credithmm_migration]
  - title: Models from parameters
    contents: [hmm_model, ar_model, simulate.credithmm_fit, count_moments]
  - title: Reading a fit
    contents: [summary.credithmm_fit, fit-methods, default_rates, decode, rate_path, cycle_path]
  - title: Forecasts
    contents: [forecast.credithmm_fit, quantile.credithmm_forecast, as.data.frame.credithmm_forecast, scenario]
  - title: Checking a model
    contents:
      [select_states, test_states, residuals.credithmm_fit, regime_agreement, boot_fit, boot-methods, backtest,
       backtest-methods, misspec_study]
  - title: Risk outputs
    contents: [pd_curve, expected_loss, portfolio_loss, portfolio-methods, result-printing, validation_report]
  - title: Bounds and tests of a PD
    contents: [pd_bound, test_pd]
  - title: Plots
    contents: [autoplot.credithmm_fit, autoplot.credithmm_forecast, resampling-plots, risk-plots,
               autoplot.credithmm_portfolio]
  - title: For other packages
    contents: [as_distribution, posterior-draws]
  - title: For existing scripts
    contents: [dthmm, mchain, BaumWelch, forwardback, Mstep.pois, neglogLik, pois.HMM.mle]
  - title: For QRM's scripts
    contents: [fit.binomial, cal.beta, dprobitnorm, qst, credithmm_matrix]
  - title: Limits
    contents: [credithmm_limits]
