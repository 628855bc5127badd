#include "fit/hessian.hpp"

#include <numeric>

namespace siadmm::fitting {
namespace {

class GramProduct final : public HessianProduct {
 public:
  GramProduct(const Dense& gram, const std::vector<Index>& place)
      : gram_(gram), place_(place), product_(Vector::Zero(gram.rows())) {}

  void clear() override { product_.setZero(); }
  void add(Index j, double step) override {
    add_scaled(product_.data(), step, gram_.col(place_[j]).data(), product_.size());
  }
  double at(Index j) const override { return product_[place_[j]]; }
  double cost_to_add(Index /*j*/) const override {
    return Design::kCallCost + static_cast<double>(product_.size());
  }
  double cost_to_read(Index /*j*/) const override { return Design::kCallCost / 5; }

 private:
  const Dense& gram_;
  const std::vector<Index>& place_;
  Vector product_;
};

/// Holds X d times the weights, and the centre's product with d, so that no column is ever centred.
template <bool kSparse>
class RowsProduct final : public HessianProduct {
 public:
  explicit RowsProduct(const Sample& sample)
      : sample_(sample), design_(sample.design()), rows_(Vector::Zero(design_.count())) {}

  void clear() override {
    rows_.setZero();
    mean_ = 0;
  }

  void add(Index j, double step) override {
    const double* weights = sample_.weights().data();
    if constexpr (kSparse) {
      const SparseColumns& x = design_.sparse;
      for (Index k = x.starts[j], end = x.starts[j + 1]; k < end; ++k)
        rows_[x.rows[k]] += step * x.values[k] * weights[x.rows[k]];
    } else {
      add_scaled(rows_.data(), step, design_.features.col(j).data(), weights, rows_.size());
    }
    mean_ += step * sample_.centre()[j];
  }

  double at(Index j) const override {
    return (kSparse ? design_.sparse.dot(j, rows_.data())
                    : dot(design_.features.col(j).data(), rows_.data(), rows_.size())) -
           mean_ * sample_.centre()[j];
  }

  double cost_to_add(Index j) const override { return design_.cost(j); }
  double cost_to_read(Index j) const override { return design_.cost(j); }

 private:
  const Sample& sample_;
  const Design& design_;
  Vector rows_;
  double mean_ = 0;
};

}  // namespace

Hessian::Hessian(const Sample& sample, int threads)
    : sample_(sample), threads_(threads), place_(sample.design().size(), -1) {
  if (sample.gram()) {
    std::iota(place_.begin(), place_.end(), 0);
    use_gram(*sample.gram());
  } else {
    use_rows();
  }
}

void Hessian::use_rows() {
  if (std::exchange(uses_rows_, true)) return;
  for (auto& product : products_) {
    if (sample_.design().is_sparse()) {
      product = std::make_unique<RowsProduct<true>>(sample_);
    } else {
      product = std::make_unique<RowsProduct<false>>(sample_);
    }
  }
}

void Hessian::use_gram(const Dense& gram) {
  uses_rows_ = false;
  for (auto& product : products_) product = std::make_unique<GramProduct>(gram, place_);
}

void Hessian::focus(const std::vector<Index>& working) {
  constexpr double kLargest = 4096;
  constexpr double kBlockedSpeedUp = 4;  // of a product of matrices over products of vectors
  constexpr double kSweepsSaved = 16;
  if (sample_.gram() || sample_.design().is_sparse()) return;
  std::vector<Index> columns;
  std::ranges::copy_if(working, std::back_inserter(columns), [&](Index j) { return place_[j] < 0; });
  const Index fresh = std::ssize(columns);
  const auto size = static_cast<double>(working.size());
  const auto rows = static_cast<double>(sample_.design().count());
  const double cost =
      static_cast<double>(fresh) * (size - static_cast<double>(fresh) / 2) * rows / kBlockedSpeedUp;
  if (size > std::min(kLargest, 4 * rows) || cost > work_on_rows_ + kSweepsSaved * 2 * size * rows)
    return use_rows();

  work_on_rows_ = std::max(0.0, work_on_rows_ - cost);
  // A coordinate that has left may well be back, so a few are kept.
  const bool has_many_unused = static_cast<double>(std::ssize(columns_) + fresh) > 1.25 * size + 16;
  if (fresh > 0 || has_many_unused) {
    std::ranges::copy_if(columns_, std::back_inserter(columns),
                         [&](Index j) { return !has_many_unused || std::ranges::binary_search(working, j); });
    extend_part(std::move(columns), fresh);
  }
  use_gram(part_);
}

void Hessian::extend_part(std::vector<Index> columns, Index fresh) {
  const Index size = std::ssize(columns);
  Dense part(size, size);
  if (fresh > 0) {
    part.topRows(fresh) = sample_.gram_rows(columns, fresh, threads_);
    part.bottomLeftCorner(size - fresh, fresh) = part.topRightCorner(fresh, size - fresh).transpose();
  }
  std::vector<Index> old_places;
  for (Index k = fresh; k < size; ++k) old_places.push_back(place_[columns[k]]);
  part.bottomRightCorner(size - fresh, size - fresh) = part_(old_places, old_places);
  for (const Index j : columns_) place_[j] = -1;
  for (Index k = 0; k < size; ++k) place_[columns[k]] = k;
  part_ = std::move(part);
  columns_ = std::move(columns);
}

}  // namespace siadmm::fitting
