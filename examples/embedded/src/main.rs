//! Prices an order by two rules that the build script compiled to Rust.

use std::env;
use std::process::ExitCode;

use cogen_runtime::{Error, ErrorKind};

mod shipping {
    include!(concat!(env!("OUT_DIR"), "/shipping.rs"));
}

mod discount {
    include!(concat!(env!("OUT_DIR"), "/discount.rs"));
}

/// What the rules may ask of this program.
#[derive(Default)]
struct Shop {
    notes: Vec<String>,
}

/// Each module has a trait of its own, and here they are alike.
macro_rules! host_of {
    ($($rule:ident),*) => {$(
        impl $rule::Host for Shop {
            fn region_rate(&mut self, region: &str) -> Result<f64, Error> {
                match region {
                    "home" => Ok(0.0),
                    "abroad" => Ok(0.125),
                    _ => Err(Error::new(ErrorKind::Raised, format!("no rate for {region}"))),
                }
            }

            fn note(&mut self, text: &str) -> Result<(), Error> {
                self.notes.push(text.to_owned());
                Ok(())
            }
        }
    )*};
}

host_of!(shipping, discount);

impl Shop {
    fn bill(&mut self, region: &str, prices: &[f64]) -> Result<f64, Error> {
        Ok(prices.iter().sum::<f64>() + shipping::price(self, region, prices)? - discount::price(self, region, prices)?)
    }
}

fn main() -> ExitCode {
    let mut words = env::args().skip(1);
    let (Some(region), Ok(prices)) = (words.next(), words.map(|word| word.parse()).collect::<Result<Vec<_>, _>>())
    else {
        eprintln!("usage: embedded-example REGION PRICE...");
        return ExitCode::from(2);
    };
    let mut shop = Shop::default();
    match shop.bill(&region, &prices) {
        Ok(amount) => {
            shop.notes.iter().for_each(|note| println!("note: {note}"));
            println!("{amount:.2}");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;

    #[test]
    fn a_small_order_pays_for_shipping() {
        let mut shop = Shop::default();
        assert_eq!(shop.bill("abroad", &[30.0, 10.0]), Ok(40.0 + 9.0 - 1.0));
        assert!(shop.notes.is_empty());
    }

    #[test]
    fn the_host_is_called_only_on_the_path_taken() {
        let mut shop = Shop::default();
        assert_eq!(shipping::price(&mut shop, "nowhere", &[500.0]), Ok(0.0));
        assert_eq!(shop.notes, ["free shipping"]);
    }

    #[test]
    fn errors_of_the_rule_and_of_the_host_come_back() {
        let failure = |region| Shop::default().bill(region, &[1.0]).unwrap_err().to_string();
        assert_eq!(failure("antarctica"), "we do not ship there");
        assert_eq!(failure("nowhere"), "no rate for nowhere");
    }

    #[test]
    fn threads_may_call_at_once() {
        let bill = |price: u8| Shop::default().bill("home", &[f64::from(price)]);
        let threads: Vec<_> =
            (0..8).map(|price| thread::spawn(move || (0..1000).map(|_| bill(price)).collect())).collect();
        for (price, thread) in (0..).zip(threads) {
            let bills: Vec<_> = thread.join().unwrap();
            assert_eq!(bills, vec![Ok(f64::from(price + 4)); 1000]);
        }
    }
}
