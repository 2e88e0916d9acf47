//! Shares of traffic as the small whole numbers that routers take.

/// The smallest whole numbers in these proportions, or the nearest up to `greatest_weight`.
pub fn whole_weights(shares: &[f64], greatest_weight: f64) -> Vec<u32> {
    let greatest = shares.iter().copied().fold(0.0, f64::max);
    let scaled = |top: f64| shares.iter().map(move |share| share / greatest * top);
    let is_exact = |top: &f64| scaled(*top).all(|weight| (weight - weight.round()).abs() < 1e-9);
    let top = (1..=greatest_weight as u32).map(f64::from).find(is_exact).unwrap_or(greatest_weight);
    scaled(top).map(|weight| weight.round().max(1.0) as u32).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_are_exact_where_the_range_allows() {
        assert_eq!(whole_weights(&[0.75, 0.125, 0.125], 256.0), [6, 1, 1]);
        assert_eq!(whole_weights(&[2.0 / 3.0, 1.0], 256.0), [2, 3]);
        assert_eq!(whole_weights(&[1000.0, 499.0, 1.0], 256.0), [256, 128, 1]);
    }
}
