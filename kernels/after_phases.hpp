#pragma once

#include <functional>
#include <memory>

#include "kernels/loops.hpp"

namespace siadmm::kernels {

/// For a back end that holds phases back: starts a loop only after `flush` has let them go.
class AfterPhases final : public Stepper {
 public:
  AfterPhases(std::function<void()> flush, std::unique_ptr<Stepper> stepper)
      : flush_(std::move(flush)), stepper_(std::move(stepper)) {}

  void run(const Slice& slice) override {
    flush_();
    stepper_->run(slice);
  }

  std::string shape() const override { return stepper_->shape(); }

 private:
  std::function<void()> flush_;
  std::unique_ptr<Stepper> stepper_;
};

}  // namespace siadmm::kernels
