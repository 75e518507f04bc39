// Working memory that is on the stack in the smallest case.
#pragma once

#include <cstddef>
#include <memory>

namespace flawcast::thinning {

/// An array that allocates only if it has more than one element.
template <class T>
class Scratch {
 public:
  explicit Scratch(std::size_t size) : many_(size > 1 ? new T[size] : nullptr), size_(size) {}

  T* data() { return many_ ? many_.get() : &one_; }
  std::size_t size() const { return size_; }
  T& operator[](std::size_t i) { return data()[i]; }

 private:
  T one_;
  std::unique_ptr<T[]> many_;
  std::size_t size_;
};

}  // namespace flawcast::thinning
