#include "gc/backends/concurrent/scan_subtraction.h"

#include <algorithm>
#include <array>
#include <new>

#include "alloc/test_hooks.h"
#include "gc/heap/object_vector.h"
#include "gc/trace/count_refs.h"

namespace ftgc::detail {
namespace {

constexpr std::int32_t kLargestCounted = 1 << 28U;

[[gnu::always_inline]] inline std::int32_t capped(std::int64_t count) noexcept {
  return static_cast<std::int32_t>(std::min<std::int64_t>(count, kLargestCounted));
}

[[gnu::noinline]] void subtract_edges(std::span<Header* const> targets) noexcept {
  const MapView map;
  std::array<bool, kTargetsAtOnce> is_old;
  for (std::size_t i = 0; i < targets.size(); ++i) {
    is_old[i] = map.has(Space::old, targets[i]);
    if (is_old[i]) __builtin_prefetch(&map.scratch(targets[i]), 1);
  }
  for (std::size_t i = 0; i < targets.size(); ++i) {
    if (is_old[i]) ScanWord(targets[i], map).subtract_edge();
  }
}

// False if the target is no open object.
[[gnu::always_inline]] inline bool try_subtract_edge(const MapView& map, Header* target) noexcept {
  return map.has(Space::old, target) && ScanWord(target, map).subtract_edge();
}

struct SubtractWithin {
  [[gnu::noinline]] void operator()(std::span<const ReadEdge> edges) const noexcept {
    try {
      subtract(edges, distant->room_for(edges.size()), far->room_for(edges.size()));
    } catch (const std::bad_alloc&) {
      *out_of_memory = true;
    }
  }
  void subtract(std::span<const ReadEdge> edges, ReadEdge* next_distant,
                ReadEdge* next_far) const noexcept {
    const MapView map;
    const AddressRange range = stretch;
    for (const ReadEdge edge : edges) {
      if (!range.contains(edge.target)) {
        *next_distant = edge;
        next_distant += map.has(Space::old, edge.target) ? 1 : 0;
      } else if (try_subtract_edge(map, edge.target)) {
        *next_far = edge;
        next_far += are_near(edge.holder, edge.target) ? 0 : 1;
      }
    }
    distant->end_at(next_distant);
    far->end_at(next_far);
  }

  AddressRange stretch;
  ReservedList<ReadEdge>* distant;
  ReservedList<ReadEdge>* far;
  bool* out_of_memory;
};

void move_to_end(ObjectVector& from, ObjectVector& to) {
  to.empty() ? to.swap(from) : void(to.insert(to.end(), from.begin(), from.end()));
  from.clear();
}

// Appends to a vector what the hosts' traversals report.
class Copier : EdgeSink {
 public:
  explicit Copier(ObjectVector& targets) noexcept : EdgeSink{copy}, targets_(targets) {}

  [[nodiscard]] std::size_t size() const noexcept { return targets_.size(); }
  // None is added if the traversal throws.
  [[gnu::always_inline]] void copy_edges_of(Header* object, const TypeInfo& type) {
    const std::size_t before = size();
    try {
      type.traverse(object, *this);
    } catch (...) {
      targets_.resize(before);
      throw_bad_traverse(type);
    }
    add(type.holder);
    if (out_of_memory_) throw std::bad_alloc();
  }

 private:
  [[gnu::always_inline]] void add(Header* target) noexcept {
    if (target == nullptr) return;
    try {
      targets_.push_back(target);
    } catch (const std::bad_alloc&) {  // which must not pass through C
      out_of_memory_ = true;
    }
  }
  static void copy(EdgeSink& self, Slot& edge, const Encoding& encoding) noexcept {
    static_cast<Copier&>(self).add(Place{edge, encoding}.target());
  }

  ObjectVector& targets_;
  bool out_of_memory_ = false;
};

}  // namespace

std::size_t ScanSubtraction::read_in(Partition& partition) {
  if (waiting_.size() + partition.waiting.size() >= kMostWaiting) return 0;
  if (partition.done()) {
    const CardCursor cards = dealer_.take();
    if (cards.done()) return 0;
    partition.stretch = cards.addresses();
    partition.runs = RunCursor<OpenObjects>(cards);
  }
  constexpr std::size_t kAtOnce = 256;
  const MapView map;
  std::size_t work = 0;
  bool out_of_memory = false;
  {
    TargetBuffer buffer(partition.storage, SubtractWithin{partition.stretch, &partition.distant,
                                                          &partition.far, &out_of_memory});
    const Header* holder = nullptr;
    const auto subtract = [&](Header* target) __attribute__((always_inline)) {
      buffer.add_if(target != nullptr, {holder, target});
    };
    if (partition.reader.has_unfinished()) {
      holder = partition.reader.unfinished();
      work = partition.reader.go_on(is_old_object, subtract);
    }
    while (work < kAtOnce && !partition.runs.done() && !partition.reader.has_unfinished()) {
      work += 2;
      const block_map::Run run = partition.runs.take();
      prefetch_entries(run, is_old_object);
      run.for_each([&](void* address) __attribute__((always_inline)) {
        auto* object = static_cast<Header*>(address);
        if (!map.has(Space::old, object)) return;
        yield_point("scan.read");
        const TypeInfo& type = type_of(object);
        if ((type.flags & kCustomTraced) != 0) {
          partition.waiting.push_back(object);
          ++work;
          return;
        }
        const auto add = [&](std::int64_t count) {
          ScanWord(object, map).add_count(capped(count));
        };
        const auto note_entry = [&](const EphemeronKeys& /*keys*/) {
          return partition.has_met_entries = true;
        };
        holder = object;
        work += count_refs(object, type, partition.reader, add, subtract, note_entry);
      });
    }
  }
  if (out_of_memory) throw std::bad_alloc();
  return work;
}

std::size_t ScanSubtraction::read_slice(Assists& assists, std::size_t budget) {
  const std::size_t work = assists.share(
      partitions_, budget,
      [this](const Partition& partition) { return !partition.done() || !dealer_.done(); },
      [this](Partition& partition) { return read_in(partition); });
  for (Partition& partition : partitions_) {
    const std::span distant = partition.distant.values();
    distant_.insert(distant_.end(), distant.begin(), distant.end());
    partition.distant.clear();
    move_to_end(partition.waiting, waiting_);
    far_edges_.add(partition.far.values());
    partition.far.clear();
  }
  return work;
}

std::size_t ScanSubtraction::subtract_distant() noexcept {
  const MapView map;
  const std::size_t count = std::min(distant_.size(), kTargetsAtOnce);
  const std::span edges = std::span(distant_).last(count);
  for (const ReadEdge edge : edges) __builtin_prefetch(&map.scratch(edge.target), 1);
  std::size_t open = 0;
  for (const ReadEdge edge : edges) {
    edges[open] = edge;
    open += try_subtract_edge(map, edge.target) ? 1 : 0;
  }
  far_edges_.add(edges.first(open));
  distant_.erase(distant_.end() - static_cast<std::ptrdiff_t>(count), distant_.end());
  return count / 4;
}

void ScanSubtraction::read_in_pause(Clock::duration length) {
  constexpr std::size_t kWorkBetweenLooks = 256;
  constexpr std::size_t kAhead = 16;
  const Clock::time_point start = Clock::now();
  const MapView map;
  copies_.reserve(waiting_.size());
  Copier copier(targets_);
  for (std::size_t next_look = kWorkBetweenLooks; copies_.size() < waiting_.size();) {
    const std::size_t first_target = copier.size();
    if (const std::size_t work = copies_.size() + first_target; work >= next_look) {
      if (Clock::now() - start >= length) break;
      next_look = work + kWorkBetweenLooks;
    }
    if (const std::size_t ahead = copies_.size() + kAhead; ahead < waiting_.size()) {
      if (map.has(Space::old, waiting_[ahead])) prefetch_storage_of(waiting_[ahead]);
    }
    Header* object = waiting_[copies_.size()];
    // Until it has been read whole, it has no edges, and seems to be held from outside.
    Copy& copy = copies_.emplace_back();
    copy.count = kLargestCounted;
    if (!map.has(Space::old, object)) continue;
    const TypeInfo& type = type_of(object);
    if ((type.flags & kCustomTraced) == 0) continue;
    if (is_unreadable(type)) {
      note_unread(type);
      continue;
    }
    copier.copy_edges_of(object, type);
    copy.count = capped(count_for_verdict(object));
    copy.edges = static_cast<std::uint32_t>(copier.size() - first_target);
  }
}

std::size_t ScanSubtraction::subtract_copies() {
  constexpr std::size_t kAtOnce = 512;
  const MapView map;
  TargetStorage storage;
  TargetBuffer subtract(storage, subtract_edges);
  Header* const* targets = targets_.data() + targets_done_;
  std::size_t next = copies_done_;
  for (std::size_t work = 0; next < copies_.size() && work < kAtOnce; ++next) {
    const Copy copy = copies_[next];
    const Header* object = waiting_[next];
    const std::span<Header* const> edges(std::exchange(targets, targets + copy.edges), copy.edges);
    work += 1 + copy.edges;
    if (!map.has(Space::old, object)) continue;
    ScanWord(object, map).add_count(copy.count);
    table_.add(object, edges);
    for (Header* target : edges) subtract(target);
  }
  targets_done_ = static_cast<std::size_t>(targets - targets_.data());
  const std::size_t work = next - std::exchange(copies_done_, next);
  if (next == copies_.size()) {
    waiting_.erase(waiting_.begin(), waiting_.begin() + static_cast<std::ptrdiff_t>(next));
    copies_.clear();
    targets_.clear();
    copies_done_ = targets_done_ = 0;
    if (!waiting_.empty()) yield_point("scan.between_copies");
  }
  return work;
}

std::size_t ScanSubtraction::step(Assists& assists, std::size_t budget) {
  if (!copies_.empty()) return subtract_copies();
  return distant_.empty() ? read_slice(assists, budget) : subtract_distant();
}

}  // namespace ftgc::detail
