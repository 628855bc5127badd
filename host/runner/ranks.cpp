#include "runner/ranks.hpp"

#include <fmt/core.h>

#include <sstream>
#include <utility>

#include "options/settings.hpp"
#include "require.hpp"
#include "runner/launch.hpp"
#include "siadmm/error.hpp"

namespace siadmm::runner {
namespace {

/// A request is one of these, a task, and a body. Each but the last gets one reply.
enum Request : std::uint8_t { kShared, kNext, kLoad, kReport, kSave, kHandIn, kEndCall, kLeave };

template <class Archive, class SomeTask>
void transfer_task(Archive& archive, SomeTask& task) {
  archive(task.number, task.job, task.range.first, task.range.count, task.resumed, task.checkpoint_seconds);
}

std::string encode(Request request, const Task& task, const io::Content& body) {
  std::ostringstream out;
  io::Writer writer(out);
  writer(static_cast<std::uint8_t>(request));
  transfer_task(writer, task);
  body(out);
  return std::move(out).str();
}

io::Content text(std::string_view bytes) {
  return [bytes](std::ostream& out) { out << bytes; };
}

std::string ask(Network& network, Request request, const Task& task, const io::Content& body) {
  network.send(0, encode(request, task, body));
  return network.receive().bytes;
}

std::string rest_of(std::istream& in) { return {std::istreambuf_iterator<char>(in), {}}; }

class RemoteQueue final : public TaskQueue {
 public:
  RemoteQueue(Network& network, std::string backend) : network_(network), backend_(std::move(backend)) {}

  std::optional<Task> next() override {
    std::istringstream reply(ask(network_, kNext, {}, text(backend_)));
    if (reply.view().empty()) return {};
    Task task;
    io::Reader reader(reply);
    transfer_task(reader, task);
    return task;
  }

  std::string load(const Task& task) override { return ask(network_, kLoad, task, text("")); }

  bool report(const Task& task, double fraction) override {
    const auto now = std::chrono::steady_clock::now();
    if (now - last_report_ < std::chrono::milliseconds(200)) return true;
    last_report_ = now;
    return !ask(network_, kReport, task, [&](std::ostream& out) { io::Writer{out}(fraction); }).empty();
  }

  void save(const Task& task, const io::Content& bytes) override { ask(network_, kSave, task, bytes); }

  void hand_in(const Task& task, std::string bytes) override { ask(network_, kHandIn, task, text(bytes)); }

 private:
  Network& network_;
  std::string backend_;
  std::chrono::steady_clock::time_point last_report_;
};

/// An empty reply means no task, or stop.
std::string answer(Coordinator& coordinator, int rank, Request request, const Task& task, std::istream& body,
                   const std::string& backend) {
  std::ostringstream reply;
  io::Writer writer(reply);
  double fraction = 0;
  switch (request) {
    case kNext:
      if (const std::string theirs = rest_of(body); theirs != backend) {
        throw MachineError(fmt::format("one rank has the {} back end and another {}; name one with {}",
                                       theirs, backend, spell("backend")));
      }
      if (const std::optional<Task> next = coordinator.next()) transfer_task(writer, *next);
      break;
    case kLoad:
      reply << coordinator.load(task);
      break;
    case kReport:
      io::Reader{body}(fraction);
      if (coordinator.report(task, fraction)) writer(true);
      break;
    case kSave:
      coordinator.save(task, text(rest_of(body)));
      break;
    case kHandIn:
      coordinator.hand_in(task, rest_of(body));
      break;
    case kShared:
    case kEndCall:
    case kLeave:
      if (const std::string failure = rest_of(body); !failure.empty())
        throw MachineError(fmt::format("rank {}: {}", rank, failure));
      break;
  }
  return std::move(reply).str();
}

}  // namespace

std::uint64_t Ranks::share(std::uint64_t value) {
  return shared_ = leads() ? value : std::stoull(ask(*network_, kShared, {}, text("")));
}

void Ranks::end_call(const std::string& failure) {
  if (!leads()) {
    ask(*network_, kEndCall, {}, text(failure));
  } else if (!served_) {
    serve(nullptr, "");
  }
  served_ = false;
}

void Ranks::leave(const std::string& failure) {
  while (leads() && others_ > 0) serve(nullptr, "");
  if (std::exchange(others_, 0) > 0) network_->send(0, encode(kLeave, {}, text(failure)));
}

void Ranks::place(Settings& settings) const {
  if (!network_) return;
  const std::vector<solver::CoreMask>& masks = network_->cores_on_node;
  if (settings.threads == 0)
    settings.threads = solver::threads_among(masks[network_->rank_on_node], masks, solver::quota_of_cgroup());
  const kernels::Provider& gpu = kernels::providers().front();
  if (!options::is_given(settings, "device") && !settings.pin_device &&
      (settings.backend == "auto" || settings.backend == gpu.name))
    settings.device = network_->rank_on_node % std::max(1, gpu.count_devices());
}

void Ranks::serve(Coordinator* coordinator, const std::string& backend) {
  std::vector<int> ended;  // their replies wait, so that none starts its next call within this one
  while (std::ssize(ended) < others_) {
    Network::Message message = network_->receive();
    std::istringstream in(std::move(message.bytes));
    io::Reader reader(in);
    std::uint8_t request = 0;
    Task task;
    reader(request);
    transfer_task(reader, task);
    std::string reply;
    try {
      if (coordinator != nullptr)
        reply = answer(*coordinator, message.rank, static_cast<Request>(request), task, in, backend);
    } catch (...) {
      coordinator->fail(std::current_exception());
    }
    if (request == kLeave) {
      --others_;
    } else if (request == kEndCall) {
      ended.push_back(message.rank);
    } else {
      network_->send(message.rank, request == kShared ? std::to_string(shared_) : reply);
    }
  }
  for (const int rank : ended) network_->send(rank, "");
  served_ = true;
}

std::unique_ptr<TaskQueue> Ranks::remote_queue(const std::string& backend) {
  return std::make_unique<RemoteQueue>(*network_, backend);
}

}  // namespace siadmm::runner

namespace siadmm {

Cluster::Cluster() : ranks_(std::make_unique<runner::Ranks>(runner::Network::join())) {}
Cluster::Cluster(Alone /*tag*/) : ranks_(std::make_unique<runner::Ranks>()) {}
Cluster::~Cluster() {
  try {
    leave();
  } catch (...) {  // the others would wait for ever, and a launcher ends them if this one dies
    std::abort();
  }
}

int Cluster::size() const { return ranks_->size(); }
bool Cluster::leads() const { return ranks_->leads(); }

bool Cluster::would_lead() { return !is_built_in() || runner::Launch::from_environment().rank == 0; }

std::string Cluster::launch_advice() const {
  return size() > 1 ? "" : runner::Launch::from_environment().advice_when_alone(is_built_in());
}

void Cluster::leave(const std::string& failure) { ranks_->leave(failure); }

}  // namespace siadmm
