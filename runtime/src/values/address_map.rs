//! A map from the addresses of objects. Every residual program compiles it, and std's maps take rustc far longer.

use std::mem;

/// Open addressing, at most half full. Zero is no address, and is the value of every key that has not been set.
#[derive(Default)]
pub struct AddressMap {
    entries: Vec<(usize, usize)>,
    used: usize,
}

impl AddressMap {
    pub fn get(&self, address: usize) -> usize {
        if self.used == 0 { 0 } else { self.entries[self.index(address)].1 }
    }

    #[inline(never)]
    pub fn set(&mut self, address: usize, value: usize) {
        if 2 * self.used >= self.entries.len() {
            let larger = vec![(0, 0); (2 * self.entries.len()).max(16)];
            for &entry in mem::replace(&mut self.entries, larger).iter().filter(|entry| entry.0 != 0) {
                let index = self.index(entry.0);
                self.entries[index] = entry;
            }
        }
        let index = self.index(address);
        self.used += usize::from(self.entries[index].0 == 0);
        self.entries[index] = (address, value);
    }

    #[inline(never)]
    fn index(&self, address: usize) -> usize {
        let mask = self.entries.len() - 1;
        let mut index = address.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> mask.leading_zeros();
        while self.entries[index].0 != 0 && self.entries[index].0 != address {
            index = (index + 1) & mask;
        }
        index
    }
}
