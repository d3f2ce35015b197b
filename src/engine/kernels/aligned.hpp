#pragma once

#include <cstddef>
#include <memory>
#include <new>

namespace driftzip {

/// Numbers that start on a cache line. They are not initialized, so they take no memory until used.
template <class Number>
class AlignedArray {
 public:
  explicit AlignedArray(std::size_t size = 0)
      : data_(static_cast<Number*>(::operator new(size * sizeof(Number), kAlignment))) {}

  [[nodiscard]] Number* data() const { return data_.get(); }

 private:
  static constexpr std::align_val_t kAlignment{64};

  struct Free {
    void operator()(Number* data) const { ::operator delete(data, kAlignment); }
  };

  std::unique_ptr<Number, Free> data_;
};

}  // namespace driftzip
