//! A production economy with nested CES functions and taxes, in calibrated share form (Rutherford).
//!
//! The variables are the prices of goods and factors, the levels of the activities, and the incomes.
//! They are paired with excess supply, loss per unit, and income less its sources (Mathiesen).

use halpern::prelude::*;

/// A cost function with a constant elasticity of substitution, which is 1 where all prices are 1.
pub struct Nest {
    elasticity: f64,
    /// Each input, with its share of the cost at those prices.
    inputs: Vec<(f64, Input)>,
}

enum Input {
    /// A good or a factor, with the rate of tax on it and the amount that makes one unit of input.
    Item {
        item: usize,
        tax: f64,
        amount: f64,
    },
    Nest(Nest),
}

impl Input {
    fn price<D: Number>(&self, prices: &[D]) -> D {
        match self {
            Self::Item { item, tax, amount } => prices[*item] * ((1.0 + tax) * amount),
            Self::Nest(nest) => nest.cost(prices),
        }
    }
}

impl Nest {
    fn cost<D: Number>(&self, prices: &[D]) -> D {
        let power = 1.0 - self.elasticity;
        let terms =
            self.inputs.iter().map(|(share, input)| input.price(prices).powf(power) * *share);
        terms.sum::<D>().powf(power.recip())
    }

    /// Takes the inputs of `units` of the nest out of the supply, and returns the tax on them.
    fn buy<D: Number>(&self, units: D, prices: &[D], supply: &mut [D]) -> D {
        let (cost, mut revenue) = (self.cost(prices), D::zero());
        for (share, input) in &self.inputs {
            let demand = units * (cost / input.price(prices)).powf(self.elasticity) * *share;
            revenue += match input {
                Input::Nest(nest) => nest.buy(demand, prices, supply),
                Input::Item { item, tax, amount } => {
                    supply[*item] -= demand * *amount;
                    demand * prices[*item] * (tax * amount)
                }
            };
        }
        revenue
    }

    /// Gives each item from number `first` on a new tax and amount.
    fn change(&mut self, first: usize, draw: &mut impl FnMut() -> (f64, f64)) {
        for (_, input) in &mut self.inputs {
            match input {
                Input::Item { item, tax, amount } if *item >= first => (*tax, *amount) = draw(),
                Input::Item { .. } => {}
                Input::Nest(nest) => nest.change(first, draw),
            }
        }
    }
}

struct Activity {
    good: usize,
    /// The output at level 1, and the inputs that it takes.
    output: f64,
    input: f64,
    technology: Nest,
}

struct Household {
    /// Of each factor.
    endowment: Vec<f64>,
    tastes: Nest,
}

pub struct Economy {
    pub goods: usize,
    activities: Vec<Activity>,
    households: Vec<Household>,
    /// The equilibrium before any shock.
    pub benchmark: Vec<f64>,
}

/// The first is the numeraire.
pub const FACTORS: usize = 3;
const HOUSEHOLDS: usize = 4;
const ELASTICITIES: [f64; 6] = [0.2, 0.5, 0.8, 1.5, 2.0, 4.0];

/// Uniform on [0, 1).
pub type Random<'a> = &'a mut dyn FnMut() -> f64;

fn nest(inputs: Vec<Input>, random: Random) -> Nest {
    let weights = Vec::from_iter(inputs.iter().map(|_| 0.1 + random()));
    let total: f64 = weights.iter().sum();
    let elasticity = ELASTICITIES[(random() * ELASTICITIES.len() as f64) as usize];
    Nest { elasticity, inputs: weights.iter().map(|w| w / total).zip(inputs).collect() }
}

/// A nest of two nests of items.
fn nested(groups: [Vec<usize>; 2], random: Random) -> Nest {
    let items = |group: Vec<usize>| {
        group.into_iter().map(|item| Input::Item { item, tax: 0.0, amount: 1.0 }).collect()
    };
    let inner = groups.map(|group| Input::Nest(nest(items(group), random)));
    nest(inner.into(), random)
}

impl Economy {
    /// A random economy without taxes, in equilibrium at unit prices and levels. Every fifth good has a
    /// second technology, which costs more and is idle.
    pub fn calibrated(goods: usize, random: Random) -> Self {
        let (items, prices) = (goods + FACTORS, vec![1.0; goods + FACTORS]);
        let technology = |random: Random| {
            let materials = (0..goods.min(6)).map(|_| (random() * goods as f64) as usize).collect();
            nested([materials, (goods..items).collect()], random)
        };
        let technologies = Vec::from_iter((0..goods).map(|_| technology(random)));
        let halves = || [(0..goods / 2).collect(), (goods / 2..goods).collect()];
        let tastes = Vec::from_iter((0..HOUSEHOLDS).map(|_| nested(halves(), random)));
        let incomes = Vec::from_iter((0..HOUSEHOLDS).map(|_| goods as f64 * (0.2 + random())));

        // Leontief's series: each good's output meets the demand of households and activities.
        let mut demand = vec![0.0; items];
        for _ in 0..2000 {
            let mut supply = vec![0.0; items];
            for (nest, &units) in
                tastes.iter().zip(&incomes).chain(technologies.iter().zip(&demand))
            {
                nest.buy(units, &prices, &mut supply);
            }
            let next = Vec::from_iter(supply.iter().map(|supply| -supply));
            if std::mem::replace(&mut demand, next) == demand {
                break;
            }
        }

        let activity = |good: usize, markup: f64, technology: Nest| Activity {
            good,
            output: demand[good],
            input: demand[good] * markup,
            technology,
        };
        let mut activities =
            Vec::from_iter(technologies.into_iter().zip(0..).map(|(t, g)| activity(g, 1.0, t)));
        activities
            .extend((0..goods).step_by(5).map(|g| activity(g, 1.1 + random(), technology(random))));
        let total: f64 = incomes.iter().sum();
        let household = |(tastes, income): (Nest, &f64)| Household {
            endowment: demand[goods..].iter().map(|factor| factor * income / total).collect(),
            tastes,
        };
        let households = tastes.into_iter().zip(&incomes).map(household).collect();
        let levels = (0..activities.len()).map(|a| f64::from(a < goods));
        let benchmark = prices.iter().copied().chain(levels).chain(incomes).collect();
        Self { goods, activities, households, benchmark }
    }

    /// Multiplies the endowments, and the productivity of each factor in each activity, by up to `size`
    /// either way. Taxes factors and consumption at up to `tax`. Materials are left alone, since a cycle
    /// of goods that makes or eats itself would leave no equilibrium.
    pub fn shock(&mut self, size: f64, tax: f64, random: Random) {
        for factor in 0..FACTORS {
            let common = size.powf(2.0 * random() - 1.0);
            self.households
                .iter_mut()
                .for_each(|h| h.endowment[factor] *= common * (0.5 + random()));
        }
        for activity in &mut self.activities {
            let draw = &mut || (tax * random(), size.powf(2.0 * random() - 1.0));
            activity.technology.change(self.goods, draw);
        }
        self.households.iter_mut().for_each(|h| h.tastes.change(0, &mut || (tax * random(), 1.0)));
    }

    /// Nothing is negative, and the numeraire costs 1.
    pub fn set(&self) -> Result<Bounds, halpern::Error> {
        let n = self.benchmark.len();
        let (mut lower, mut upper) = (vec![0.0; n], vec![f64::INFINITY; n]);
        (lower[self.goods], upper[self.goods]) = (1.0, 1.0);
        Bounds::new(&lower, &upper)
    }

    /// What is produced or owned of each good and factor.
    pub fn supply<D: Number>(&self, x: &[D], supply: &mut [D]) {
        for (activity, &level) in self.activities.iter().zip(&x[self.goods + FACTORS..]) {
            supply[activity.good] += level * activity.output;
        }
        for household in &self.households {
            supply[self.goods..].iter_mut().zip(&household.endowment).for_each(|(s, &e)| *s += e);
        }
    }
}

impl Operator for Economy {
    fn eval<D: Number>(&self, x: &[D], f: &mut [D]) {
        let (prices, rest) = x.split_at(self.goods + FACTORS);
        let (levels, incomes) = rest.split_at(self.activities.len());
        let (supply, rest) = f.split_at_mut(prices.len());
        let (losses, budgets) = rest.split_at_mut(levels.len());
        self.supply(x, supply);
        let mut revenue = D::zero();
        for ((activity, &level), loss) in self.activities.iter().zip(levels).zip(losses) {
            let Activity { good, output, input, technology } = activity;
            *loss = technology.cost(prices) * *input - prices[*good] * *output;
            revenue += technology.buy(level * *input, prices, supply);
        }
        for (household, &income) in self.households.iter().zip(incomes) {
            revenue += household.tastes.buy(income / household.tastes.cost(prices), prices, supply);
        }
        // The taxes are handed back in equal parts.
        for ((household, &income), budget) in self.households.iter().zip(incomes).zip(budgets) {
            let wages = prices[self.goods..].iter().zip(&household.endowment).map(|(&p, &e)| p * e);
            *budget = income - wages.sum::<D>() - revenue / HOUSEHOLDS as f64;
        }
    }
}
