package ntfs

import (
	"encoding/binary"
	"fmt"
	"strings"
)

// A security descriptor has the u32 offset of its owner's SID at 4. A SID is a
// revision, a count, a big-endian authority of six bytes, and that many u32.

const (
	descriptorHeaderSize = 20
	sidHeaderSize        = 8
	maxSubAuthorities    = 15
)

// A SID names an account, as in S-1-5-18.
type SID string

// ownerIn returns the bytes of a descriptor's owner, or nil if it has none.
func ownerIn(descriptor []byte) ([]byte, error) {
	if len(descriptor) < descriptorHeaderSize || descriptor[0] != 1 {
		return nil, corruptf("security descriptor: %d bytes, expected at least 20 and revision 1", len(descriptor))
	}
	at := int64(u32(descriptor, 4))
	if at == 0 {
		return nil, nil
	}
	if at >= descriptorHeaderSize && at+sidHeaderSize <= int64(len(descriptor)) {
		sid := descriptor[at:]
		if size := sidHeaderSize + 4*int(sid[1]); sid[0] == 1 && sid[1] <= maxSubAuthorities && size <= len(sid) {
			return sid[:size], nil
		}
	}
	return nil, corruptf("security descriptor: no SID at offset %d of %d bytes", at, len(descriptor))
}

func formatSID(b []byte) SID {
	if b == nil {
		return ""
	}
	format, authority := "S-1-%d", binary.BigEndian.Uint64(b)&(1<<48-1)
	if authority >= 1<<32 {
		format = "S-1-0x%012X"
	}
	text := fmt.Appendf(nil, format, authority)
	for at := sidHeaderSize; at < len(b); at += 4 {
		text = fmt.Appendf(text, "-%d", u32(b, at))
	}
	return SID(text)
}

var wellKnownSIDs = map[SID]string{
	"S-1-0-0": "Nobody", "S-1-1-0": "Everyone", "S-1-3-0": "CREATOR OWNER", "S-1-3-1": "CREATOR GROUP",
	"S-1-5-2": "NETWORK", "S-1-5-4": "INTERACTIVE", "S-1-5-6": "SERVICE", "S-1-5-7": "ANONYMOUS LOGON",
	"S-1-5-11": "Authenticated Users", "S-1-5-17": "IUSR", "S-1-5-18": "SYSTEM", "S-1-5-19": "LOCAL SERVICE",
	"S-1-5-20": "NETWORK SERVICE", "S-1-5-32-544": "Administrators", "S-1-5-32-545": "Users", "S-1-5-32-546": "Guests",
	"S-1-5-32-547": "Power Users", "S-1-5-32-548": "Account Operators", "S-1-5-32-549": "Server Operators",
	"S-1-5-32-550": "Print Operators", "S-1-5-32-551": "Backup Operators", "S-1-5-32-555": "Remote Desktop Users",
	"S-1-5-32-568": "IIS_IUSRS", "S-1-15-2-1": "ALL APPLICATION PACKAGES",
	"S-1-5-80-956008885-3418522649-1831038044-1853292631-2271478464": "TrustedInstaller",
}

// wellKnownAccounts are the last parts that mean the same in every machine and domain.
var wellKnownAccounts = map[string]string{
	"500": "Administrator", "501": "Guest", "502": "krbtgt", "503": "DefaultAccount", "504": "WDAGUtilityAccount",
	"512": "Domain Admins", "513": "Domain Users", "514": "Domain Guests", "515": "Domain Computers",
	"516": "Domain Controllers", "518": "Schema Admins", "519": "Enterprise Admins",
}

// Name returns the English name that Windows gives a well-known SID, such as
// SYSTEM, or "". Other accounts are named only in the registry.
func (s SID) Name() string {
	if domain, found := strings.CutPrefix(string(s), "S-1-5-21-"); found && strings.Count(domain, "-") == 3 {
		return wellKnownAccounts[domain[strings.LastIndexByte(domain, '-')+1:]]
	}
	return wellKnownSIDs[s]
}
