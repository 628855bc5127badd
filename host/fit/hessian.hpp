#pragma once

#include <array>
#include <memory>

#include "fit/sample.hpp"

namespace siadmm::fitting {

/// The loss's Hessian times a vector d, which starts at 0 and changes a coordinate at a time. This is all
/// that coordinate descent knows of a table, be it a Gram matrix, dense rows or sparse ones.
class HessianProduct {
 public:
  virtual ~HessianProduct() = default;

  virtual void clear() = 0;
  /// d_j += step
  virtual void add(Index j, double step) = 0;
  /// (H d)_j
  virtual double at(Index j) const = 0;

  /// Of an add, and of an at, in multiplications.
  virtual double cost_to_add(Index j) const = 0;
  virtual double cost_to_read(Index j) const = 0;
};

/// A sample's Hessian, in whichever form is cheapest: its whole Gram matrix, the part of that for a working
/// set, or its rows.
class Hessian {
 public:
  Hessian(const Sample& sample, int threads);
  Hessian(const Hessian&) = delete;
  Hessian& operator=(const Hessian&) = delete;

  /// Until the next call, only these coordinates, which rise, will be used. The products may be cleared.
  void focus(const std::vector<Index>& working);
  /// Work that was done with the products. Once enough has gone into rows, it pays for a Gram matrix.
  void charge(double work) { work_on_rows_ += uses_rows_ ? work : 0; }

  HessianProduct& change() const { return *products_[0]; }
  HessianProduct& scratch() const { return *products_[1]; }

 private:
  void use_rows();
  void use_gram(const Dense& gram);
  /// The part becomes that of `columns`, of which all but the first `fresh` are in it already.
  void extend_part(std::vector<Index> columns, Index fresh);

  const Sample& sample_;
  int threads_;
  std::array<std::unique_ptr<HessianProduct>, 2> products_;
  bool uses_rows_ = false;
  double work_on_rows_ = 0;
  Dense part_;
  std::vector<Index> columns_;  // of the part
  std::vector<Index> place_;    // of each coordinate in the Gram matrix, or -1
};

}  // namespace siadmm::fitting
