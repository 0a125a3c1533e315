/// \file
/// Values that are either a reference or an immediate, in one word.
#pragma once

#include <ftgc/detail/shared_slot.h>
#include <ftgc/detail/tagged_slot.h>
#include <ftgc/encoding.h>
#include <ftgc/ref.h>

#include <compare>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <utility>

namespace ftgc {

template <Encoding E>
class TaggedRef;
template <Encoding E>
class TaggedField;

namespace detail {

template <Encoding E>
consteval bool check_encoding() {
  static_assert(spares_addresses(E),
                "ftgc: an Encoding's mask may use only the low 3 and the high 16 bits");
  static_assert(has_possible_tags(E),
                "ftgc: an Encoding's tag and last_tag must lie under its mask, in that order");
  static_assert(address_in(E, E.nil) == 0, "ftgc: an Encoding's nil must be an immediate");
  return true;
}

// What TaggedRef and TaggedField share.
template <class Derived, Encoding E>
class TaggedHandle {
  static_assert(check_encoding<E>());

 public:
  // The whole word. If it is a reference, its address is that of the object's ftgc::Object.
  [[nodiscard, gnu::always_inline]] std::uint64_t bits() const noexcept {
    return as_word(Access::peek(static_cast<const Derived&>(*this)));
  }
  [[nodiscard, gnu::always_inline]] bool is_object() const noexcept { return target() != nullptr; }

  // These two give null for an immediate. As with static_cast, the caller knows that any object is
  // a T; exact_cast checks.
  template <class T = Object>
  [[nodiscard, gnu::always_inline]] T* get() const noexcept {
    Header* object = target();
    // Hides the null, or g++ warns of the path on which `get<T>()->member` would follow it.
    if constexpr (!std::is_same_v<T, Object>) asm("" : "+r"(object));
    return object_of<T>(object);
  }
  template <class T = Object>
  [[nodiscard, gnu::always_inline]] Ref<T> ref() const noexcept {
    return Access::adopt<T>(retain_if_any(target()));
  }

 private:
  friend Derived;
  TaggedHandle() = default;

  [[nodiscard, gnu::always_inline]] Header* target() const noexcept { return target_in(E, bits()); }
};

// Compares whole words, so two equal NaNs are equal.
template <class A, class B, Encoding E>
bool operator==(const TaggedHandle<A, E>& left, const TaggedHandle<B, E>& right) noexcept {
  return left.bits() == right.bits();
}

template <class A, class B, Encoding E>
std::strong_ordering operator<=>(const TaggedHandle<A, E>& left,
                                 const TaggedHandle<B, E>& right) noexcept {
  return left.bits() <=> right.bits();
}
// True for nil.
template <class A, Encoding E>
bool operator==(const TaggedHandle<A, E>& value, std::nullptr_t) noexcept {
  return value.bits() == E.nil;
}

struct HashOfTagged {
  template <class Derived, Encoding E>
  std::size_t operator()(const TaggedHandle<Derived, E>& value) const noexcept {
    return std::hash<std::uint64_t>()(value.bits());
  }
};

// For `handle`, see retain_for.
template <Encoding E>
[[gnu::always_inline]] inline std::uint64_t retain_word(std::uint64_t word,
                                                        const void* handle = nullptr) noexcept {
  retain_for(handle, target_in(E, word));
  return word;
}
template <Encoding E>
[[gnu::always_inline]] inline void drop_word(std::uint64_t word) noexcept {
  drop_if_any(target_in(E, word));
}

// Nil for null.
template <Encoding E>
[[gnu::always_inline]] inline std::uint64_t word_for(const Header* object,
                                                     std::uint64_t tag = E.tag) noexcept {
  return object != nullptr ? as_word(object) | tag : E.nil;
}

}  // namespace detail

/// A 64-bit value that is either a reference or an immediate, for use outside objects.
///
/// It follows the rules of Ref. The Encoding `E` says which words are references.
///
/// ### Reading a value
///
/// TaggedRef and TaggedField both have these members too.
///
/// | member | meaning |
/// | --- | --- |
/// | `bits()` | the whole word; in a reference, the address is that of the Object base |
/// | `is_object()` | whether it is a reference |
/// | `%get<T>()` | the target as a `T*`, or null for an immediate |
/// | `ref<T>()` | the target as a `Ref<T>`, which is empty for an immediate |
/// | `==`, `<=>`, `std::hash` | use the whole word; nil equals `nullptr` |
///
/// `T` defaults to Object, and is not checked. To check it, use exact_cast().
/// \ingroup tagged
template <Encoding E>
class TaggedRef : public detail::TaggedHandle<TaggedRef<E>, E> {
 public:
  ///@{

  /// Makes the encoding's nil.
  TaggedRef() noexcept = default;
  // Nil. It is a template so that a literal 0 does not convert.
  TaggedRef(std::same_as<std::nullptr_t> auto /*null*/) noexcept {}
  ///@}

  ///@{

  /// Copies or moves another value. A move leaves nil behind.
  [[gnu::always_inline]] TaggedRef(const TaggedRef& other) noexcept
      : word_(detail::retain_word<E>(other.word_, this)) {}
  [[gnu::always_inline]] TaggedRef(TaggedRef&& other) noexcept : word_(other.release()) {}
  [[gnu::always_inline]] TaggedRef(const TaggedField<E>& field) noexcept
      : word_(detail::retain_word<E>(field.bits())) {}
  [[gnu::always_inline]] TaggedRef(TaggedField<E>&& field) noexcept : word_(field.take()) {}
  ///@}

  ///@{

  /// Refers to the target of a Ref, Field or Root, with the encoding's first tag. An empty handle
  /// gives nil.
  template <class Other, class T>
  [[gnu::always_inline]] TaggedRef(const detail::Handle<Other, T>& handle) noexcept
      : word_(detail::word_for<E>(detail::retain_target(handle))) {}
  template <class T>
  [[gnu::always_inline]] TaggedRef(Ref<T>&& ref) noexcept
      : word_(detail::word_for<E>(detail::Access::take(ref))) {}
  ///@}

  /// Refers to an object, with `tag` as all the bits beside its address. An empty handle gives nil.
  /// \throws Error unless those bits mark a reference.
  [[gnu::always_inline]] TaggedRef(Ref<Object> ref, std::uint64_t tag) {
    if ((tag & detail::kAddressBits) != 0 || detail::address_in(E, tag | detail::kAddressBits) == 0)
        [[unlikely]] {
      detail::throw_not_reference_tag(tag);
    }
    word_ = detail::word_for<E>(detail::Access::take(ref), tag);
  }
  /// Drops the reference, if it holds one.
  [[gnu::always_inline]] ~TaggedRef() { detail::drop_word<E>(word_); }

  /// Makes an immediate.
  /// \throws Error if the encoding takes these bits for a reference.
  [[nodiscard, gnu::always_inline]] static TaggedRef immediate(std::uint64_t bits) {
    if (detail::address_in(E, bits) != 0) [[unlikely]] {
      detail::throw_not_immediate(bits);
    }
    return adopt(bits);
  }

  ///@{

  /// Takes the new value, and then drops the old one.
  // NOLINTNEXTLINE(*-self-assign*): retains first
  [[gnu::always_inline]] TaggedRef& operator=(const TaggedRef& other) noexcept {
    return replace(detail::retain_word<E>(other.word_));
  }
  [[gnu::always_inline]] TaggedRef& operator=(TaggedRef&& other) noexcept {
    return replace(other.release());
  }
  ///@}

  /// Gives the word to the caller, with its reference if it is one, and leaves nil. See
  /// Ref::release().
  [[nodiscard, gnu::always_inline]] std::uint64_t release() noexcept {
    return std::exchange(word_, E.nil);
  }
  /// Takes back a word that release() gave out, or any immediate. It checks nothing, and changes no
  /// count.
  [[nodiscard, gnu::always_inline]] static TaggedRef adopt(std::uint64_t bits) noexcept {
    return TaggedRef(Adopted{bits});
  }

  /// Sets the value to nil.
  [[gnu::always_inline]] void reset() noexcept { replace(E.nil); }
  /// Exchanges two values.
  friend void swap(TaggedRef& left, TaggedRef& right) noexcept {
    std::swap(left.word_, right.word_);
  }

 private:
  friend detail::Access;
  struct Adopted {
    std::uint64_t bits;
  };
  [[gnu::always_inline]] explicit TaggedRef(Adopted word) noexcept : word_(word.bits) {}

  [[nodiscard, gnu::always_inline]] detail::Header* peek() const noexcept {
    return detail::as_slot_value(word_);
  }
  [[gnu::always_inline]] TaggedRef& replace(std::uint64_t word) noexcept {
    detail::drop_word<E>(std::exchange(word_, word));
    return *this;
  }

  std::uint64_t word_ = E.nil;
};

/// A member that holds either a reference or an immediate.
///
/// It follows the rules of Field, so list it in the type's ftgc::Edges. To store an immediate,
/// assign TaggedRef::immediate() to it.
///
/// It also has `bits()`, `is_object()`, `%get<T>()`, `ref<T>()`, comparisons and a `std::hash`.
/// TaggedRef describes them.
/// \ingroup tagged
template <Encoding E>
class TaggedField : public detail::TaggedHandle<TaggedField<E>, E> {
 public:
  ///@{

  /// Makes the encoding's nil.
  TaggedField() noexcept = default;
  TaggedField(std::same_as<std::nullptr_t> auto /*null*/) noexcept {}
  ///@}

  ///@{

  /// Takes its value from anything that a TaggedRef can be made from.
  [[gnu::always_inline]] TaggedField(const TaggedField& other) noexcept
      : slot_(detail::as_slot_value(detail::retain_word<E>(other.bits(), this))) {}
  [[gnu::always_inline]] TaggedField(TaggedField&& other) noexcept
      : slot_(detail::as_slot_value(other.take())) {}
  [[gnu::always_inline]] TaggedField(TaggedRef<E> value) noexcept
      : slot_(detail::as_slot_value(value.release())) {}
  template <class Other, class T>
  [[gnu::always_inline]] TaggedField(const detail::Handle<Other, T>& handle) noexcept
      : TaggedField(TaggedRef<E>(handle)) {}
  template <class T>
  [[gnu::always_inline]] TaggedField(Ref<T>&& ref) noexcept
      : TaggedField(TaggedRef<E>(std::move(ref))) {}
  ///@}

  /// Drops the reference, if it holds one.
  [[gnu::always_inline]] ~TaggedField() { detail::destroy_word(slot_, E); }

  ///@{

  /// Takes the new value, and then drops the old one.
  // NOLINTNEXTLINE(*-self-assign*): retains first
  [[gnu::always_inline]] TaggedField& operator=(const TaggedField& other) noexcept {
    return replace(detail::retain_word<E>(other.bits()));
  }
  [[gnu::always_inline]] TaggedField& operator=(TaggedField&& other) noexcept {
    return replace(other.take());
  }
  TaggedField& operator=(std::same_as<std::nullptr_t> auto /*null*/) noexcept {
    reset();
    return *this;
  }
  template <class = void>  // so that `= {}` is not ambiguous
  [[gnu::always_inline]] TaggedField& operator=(TaggedRef<E> value) noexcept {
    replace(value.release());
    return *this;
  }
  template <class Other, class T>
  [[gnu::always_inline]] TaggedField& operator=(const detail::Handle<Other, T>& handle) noexcept {
    *this = TaggedRef<E>(handle);
    return *this;
  }
  template <class T>
  [[gnu::always_inline]] TaggedField& operator=(Ref<T>&& ref) noexcept {
    *this = TaggedRef<E>(std::move(ref));
    return *this;
  }
  ///@}

  /// Sets the value to nil.
  [[gnu::always_inline]] void reset() noexcept { replace(E.nil); }

 private:
  friend detail::Access;
  friend TaggedRef<E>;
  [[nodiscard, gnu::always_inline]] detail::Header* peek() const noexcept {
    return slot_.load(detail::relaxed);
  }
  [[gnu::always_inline]] std::uint64_t take() noexcept {
    return detail::exchange_word(slot_, E, E.nil);
  }
  [[gnu::always_inline]] TaggedField& replace(std::uint64_t word) noexcept {
    detail::drop_word<E>(detail::exchange_word(slot_, E, word));
    return *this;
  }

  detail::Slot slot_{detail::as_slot_value(E.nil)};
};

/// A TaggedField that any threads may read and write at once, with no lock.
///
/// A load has acquire order, and a store has release order.
/// \ingroup tagged
template <Encoding E>
class AtomicTaggedField {
  static_assert(detail::check_encoding<E>());

 public:
  /// Makes a field that holds nil.
  AtomicTaggedField() noexcept = default;
  /// Makes a field that holds `value`.
  AtomicTaggedField(TaggedRef<E> value) noexcept {
    detail::publish(detail::target_in(E, value.bits()));
    slot_.store(detail::as_slot_value(value.release()), detail::relaxed);
  }
  /// Moves the value, so that a field can lie in a Vector. No other thread may be using `other`.
  AtomicTaggedField(AtomicTaggedField&& other) noexcept : AtomicTaggedField(other.exchange({})) {}
  /// Drops the reference, if it holds one.
  ~AtomicTaggedField() { detail::destroy_word(slot_, E); }

  /// Returns the value, with a new reference if it is one.
  [[nodiscard, gnu::always_inline]] TaggedRef<E> load() const noexcept {
    // Acquire pairs with the exchange that stored it.
    const std::uint64_t word = detail::as_word(slot_.load(detail::acquire));
    return TaggedRef<E>::adopt(
        detail::address_in(E, word) == 0 ? word : detail::load_retained_word(slot_, kEncoding));
  }
  /// Stores `value`, and drops the old one.
  void store(TaggedRef<E> value) noexcept { exchange(std::move(value)); }
  /// Stores `value`, and returns the old one.
  TaggedRef<E> exchange(TaggedRef<E> value) noexcept {
    return TaggedRef<E>::adopt(detail::exchange_shared_word(slot_, kEncoding, value.release()));
  }
  /// Stores `value` if the field holds the same bits as `expected`, and says whether it did.
  bool compare_and_set(const TaggedRef<E>& expected, TaggedRef<E> value) noexcept {
    return detail::compare_and_set_shared_word(slot_, kEncoding, expected.bits(), value.release());
  }

  /// The same as load().
  operator TaggedRef<E>() const noexcept { return load(); }
  /// Moves the value, and leaves nil in `other`.
  AtomicTaggedField& operator=(AtomicTaggedField&& other) noexcept {
    store(other.exchange({}));
    return *this;
  }
  /// The same as store().
  template <class = void>  // so that `= {}` is not ambiguous
  AtomicTaggedField& operator=(TaggedRef<E> value) noexcept {
    store(std::move(value));
    return *this;
  }

 private:
  friend detail::Access;
  static constexpr Encoding kEncoding = E;

  detail::Slot slot_{detail::as_slot_value(E.nil)};
};

}  // namespace ftgc

/// \cond
template <ftgc::Encoding E>
struct std::hash<ftgc::TaggedRef<E>> : ftgc::detail::HashOfTagged {};
template <ftgc::Encoding E>
struct std::hash<ftgc::TaggedField<E>> : ftgc::detail::HashOfTagged {};

template <ftgc::Encoding E>
struct std::common_type<ftgc::TaggedRef<E>, ftgc::TaggedField<E>> {
  using type = ftgc::TaggedRef<E>;
};
template <ftgc::Encoding E>
struct std::common_type<ftgc::TaggedField<E>, ftgc::TaggedRef<E>> {
  using type = ftgc::TaggedRef<E>;
};
/// \endcond
