//! Reads the weighted models, each with draws of its parameters, that make a forecast.

use crate::args::Args;
use crate::models;
use credithmm_core::error::{Error, Result};
use credithmm_core::forecast::{Future, Model, Origin, Regimes, Sectors, Setting};
use credithmm_core::job::Job;
use credithmm_core::series::Series;

pub struct Part {
    pub model: Model,
    pub draws: Vec<Vec<f64>>,
    /// Of each draw.
    pub share: f64,
    pub history: Series,
    /// The history again, if no other periods are planned.
    plan: Option<Series>,
    origin: Origin,
    forced: Vec<f64>,
    drawn: bool,
    /// If there are any, this part is their global chain.
    sectors: Vec<Part>,
}

pub fn parts(args: &Args, name: &str) -> Result<Vec<Part>> {
    args.lists(name)?.iter().map(Part::read).collect()
}

pub fn sources<'a>(parts: &'a [Part], job: &Job) -> Result<Vec<(f64, Box<dyn Future + 'a>)>> {
    let mut sources = vec![];
    for part in parts {
        sources.extend(job.map(part.draws.len(), |k| Ok((part.share, part.future(k, job)?)))?);
    }
    Ok(sources)
}

impl Part {
    pub fn read(args: &Args) -> Result<Self> {
        let history = models::series(args, "history")?;
        let draws = args.columns("theta")?;
        let named = [
            ("first", Origin::First),
            ("filtered", Origin::Filtered),
            ("stationary", Origin::Stationary),
        ];
        Ok(Self {
            model: models::model(&args.list("model")?, &history)?,
            share: args.number("weight")? / draws.len() as f64,
            plan: args.optional("plan", models::series)?,
            origin: args
                .numbers("from")
                .map(Origin::Given)
                .or_else(|_| args.choice("from", &named))?,
            forced: args.optional("forced", Args::numbers)?.unwrap_or_default(),
            drawn: args.flag("drawn"),
            sectors: args.optional("sectors", parts)?.unwrap_or_default(),
            history,
            draws,
        })
    }

    pub fn plan(&self) -> &Series {
        self.plan.as_ref().unwrap_or(&self.history)
    }

    fn setting(&self) -> Setting<'_> {
        Setting {
            history: &self.history,
            origin: &self.origin,
            plan: self.plan(),
            forced: &self.forced,
            drawn: self.drawn,
        }
    }

    pub fn future(&self, draw: usize, job: &Job) -> Result<Box<dyn Future + '_>> {
        if self.sectors.is_empty() {
            return self.model.future(&self.draws[draw], &self.setting(), job);
        }
        let sectors =
            self.sectors.iter().map(|sector| sector.chain(draw)).collect::<Result<_>>()?;
        Ok(Box::new(Sectors { global: self.chain(draw)?, sectors, plan: self.plan() }))
    }

    fn chain(&self, draw: usize) -> Result<Regimes<'_>> {
        match &self.model {
            Model::Regimes(spec) => Regimes::after(spec, &self.draws[draw], &self.setting()),
            _ => Err(Error::Input("Sectors must be regime models.".into())),
        }
    }
}
